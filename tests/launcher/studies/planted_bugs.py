"""Node algorithms with one bug each. Every one of them passes its check when nothing goes wrong."""

import math

import networkx as nx

from agent import Node
from launcher.problems.node.leader_election import LeaderElection


class NoRepeat(Node):
    """It floods the smallest name, but tells each piece of news only once."""

    def start(self):
        self.value, self.has_news = self.name, True

    def beat(self):
        for neighbour in self.neighbours if self.has_news else ():
            self.send(neighbour, self.value)
        self.has_news = False

    def receive(self, sender, content):
        if content < self.value:
            self.value, self.has_news = content, True

    @staticmethod
    def check(values, graph):
        assert set(values.values()) == {min(graph)}


class CountsDuplicates(Node):
    """It counts its neighbours by their greetings, and not by their names."""

    def start(self):
        self.value = 0
        for neighbour in self.neighbours:
            self.send(neighbour, "hello")

    def receive(self, sender, content):
        self.value += 1

    @staticmethod
    def check(values, graph):
        assert values == dict(graph.in_degree)


class TrustsOrder(Node):
    """Each router counts to five aloud, and adds up the last that it heard from each neighbour."""

    def start(self):
        self.count, self.heard = 0, {}

    def beat(self):
        if self.count < 5:
            self.count += 1
            for neighbour in self.neighbours:
                self.send(neighbour, self.count)

    def receive(self, sender, content):
        self.heard[sender] = content
        self.value = sum(self.heard.values())

    @staticmethod
    def check(values, graph):
        assert values == {name: 5 * degree for name, degree in graph.in_degree}


class Forgets(Node):
    """It floods the smallest name until each neighbour has confirmed it, and then never again."""

    def start(self):
        self.value, self.confirmed = self.name, {}

    def beat(self):
        for neighbour in self.neighbours:
            if self.confirmed.get(neighbour) != self.value:
                self.send(neighbour, ("offer", self.value))

    def receive(self, sender, content):
        kind, name = content
        if kind == "offer":
            self.value = min(self.value, name)
            self.send(sender, ("thanks", name))
        elif name == self.value:
            self.confirmed[sender] = name

    @staticmethod
    def check(values, graph):
        assert set(values.values()) == {min(graph)}


class StaleRoute(Node):
    """It finds the distance from the first router by name, which can only ever go down."""

    def start(self):
        self.route = self.name, 0.0

    def beat(self):
        self.value = self.route[1]
        for neighbour, weight in self.neighbours.items():
            self.send(neighbour, (self.route[0], self.route[1] + weight))

    def receive(self, sender, content):
        self.route = min(self.route, content)

    @staticmethod
    def check(values, graph):
        for name, right in nx.single_source_dijkstra_path_length(graph, min(graph)).items():
            assert math.isclose(values[name], right), f"{name} is at {right}, not {values[name]}"


class CountsFromOneAgain(LeaderElection):
    """Its heartbeats are not stable. Only a leader that has beaten for long stays unheard."""

    def start(self):
        self.stable.clear()
        super().start()


class ReusesItsIncarnation(Node):
    """It tells its neighbours of each new life, but its number for that stops at 2."""

    def start(self):
        self.stable["lives"] = self.stable.get("lives", 0) + 1
        self.incarnations, self.lives = {}, {}

    def beat(self):
        self.value = self.incarnations == self.lives
        for neighbour in self.neighbours:
            self.send(neighbour, (min(2, self.stable["lives"]), self.stable["lives"]))

    def receive(self, sender, content):
        self.incarnations[sender], self.lives[sender] = content

    @staticmethod
    def check(values, graph):
        assert all(values.values())
