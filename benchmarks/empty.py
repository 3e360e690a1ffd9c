"""A problem whose agents do what those of the floor do: read a vector, and post a number."""

from agent import Program, Referee, Verdict
from launcher import Agents, Answer, Deal, Options, Problem, Total


class Idle(Program):
    def step(self, board):
        return {"sum": float(board["vector"][0])}


class Counter(Referee):
    def review(self, board, role):
        return Verdict(objective=0.0, done=board.round >= self.view.rounds)


class Empty(Problem):
    class Options(Options):
        agents: int
        rounds: int

    def deal(self, instance, config):
        channels = [Total("vector", "idle", ("idle",), len(instance.network)), Total("sum", "idle")]
        agents = Agents("idle", Idle, config.options.agents)
        return Deal([agents], channels, Counter, {"rounds": config.options.rounds})

    def assemble(self, instance, config, findings):
        return Answer(objective=findings.objective, bound=None)

    def check(self, instance, config, result):
        """There is no answer to check."""
