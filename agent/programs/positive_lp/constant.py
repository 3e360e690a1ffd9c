"""The referees for an LP whose objective has a constant, of which the agents need not know."""

from agent.program import Reading, Referee, Verdict
from agent.programs.flow_control import paper, paper_free
from agent.programs.positive_lp import fast


class WithConstant(Referee):
    def review(self, board: Reading, role: str | None) -> Verdict:
        verdict, constant = super().review(board, role), self.view.constant
        objective, bound = (x if x is None else x + constant for x in verdict[1:3])
        return verdict._replace(objective=objective, bound=bound)


class Bounds(WithConstant, fast.Bounds):
    def review(self, board: Reading, role: str | None) -> Verdict:
        """Judge the gap with the constant.

        The target is for the gap that the user sees, and that has the constant in it.
        """
        verdict = super().review(board, role)
        lower, upper = self.lower + self.view.constant, self.upper + self.view.constant
        nearer_zero = max(lower, -upper, 0)
        done = upper - lower <= nearer_zero * self.view.gap * (1 - 1e-6)
        return verdict._replace(done=done and role != self.view.rows)


class Phases(WithConstant, paper.Phases):
    pass


class Finish(WithConstant, paper_free.Finish):
    pass


REFEREES: dict[type[Referee], type[Referee]] = {
    fast.Bounds: Bounds,
    paper.Phases: Phases,
    paper_free.Finish: Finish,
}
