"""Revision 1 of concurrent flow's `paper` referee, which kept the scale of its first round."""

from agent.programs.concurrent_flow import paper


class Phases(paper.Phases):
    def _end_phase(self, peak: float) -> float:
        return peak * self.scale * paper.log_m(self.view) / self.view.epsilon**2 / self.phase
