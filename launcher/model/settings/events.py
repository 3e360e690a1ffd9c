"""The `[[events]]` tables."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from launcher.model.settings.section import Kinded, NonNegative


class Event(Kinded):
    kind: Literal["link-down", "link-up", "capacity", "demand", "node-down", "node-up"]
    source: str = ""
    target: str = ""
    link: Literal["busiest", "random"] | None = None  # in place of source and target
    node: str = ""
    at_round: Annotated[int, Field(ge=2)] | None = None
    at_seconds: NonNegative | None = None  # in a live emulation; elsewhere it only gives the order
    capacity: NonNegative = 0
    demand: NonNegative = 0

    takes: ClassVar[dict[str, set[str]]] = {
        "link-down": {"source", "target", "link"},
        "link-up": {"source", "target", "link"},
        "capacity": {"source", "target", "link", "capacity"},
        "demand": {"source", "target", "demand"},
        "node-down": {"node"},
        "node-up": {"node"},
    }
    needs: ClassVar[dict[str, str]] = {
        "capacity": "capacity",
        "demand": "demand",
        "node-down": "node",
        "node-up": "node",
    }

    @property
    def moment(self) -> float:
        """Its round or its seconds. The events of one moment start one epoch."""
        return self.at_round or self.at_seconds or 0.0

    @property
    def when(self) -> str:
        return f"round {self.at_round}" if self.at_round else f"{self.at_seconds:g} s"

    @property
    def where(self) -> str:
        return self.node or f"{self.source}–{self.target}"

    @model_validator(mode="after")
    def _says_where_and_when(self) -> Self:
        if (self.at_round is None) == (self.at_seconds is None):
            raise ValueError("an event needs at_round, or else at_seconds")
        ends = self.model_fields_set & {"source", "target"}
        if self.link and ends:
            raise ValueError("give link, or source and target, and not both")
        if "source" in self.takes[self.kind] and not self.link and len(ends) < 2:
            other = ', or link = "busiest" or "random"' if "link" in self.takes[self.kind] else ""
            raise ValueError(f"kind {self.kind!r} needs source and target{other}")
        return self

    @model_validator(mode="before")
    @classmethod
    def _value_is_the_new_amount(cls, table: Any) -> Any:
        if (
            isinstance(table, dict)
            and "value" in table
            and table.get("kind") in ("capacity", "demand")
        ):
            return {table["kind"] if key == "value" else key: table[key] for key in table}
        return table
