"""The `[[events]]` tables."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    Field,
    model_validator,
)

from launcher.model.settings.section import Kinded, NonNegative


class Event(Kinded):
    kind: Literal["link-down", "link-up", "capacity", "demand"]
    source: str
    target: str
    at_round: Annotated[int, Field(ge=2)]
    capacity: NonNegative = 0
    demand: NonNegative = 0

    takes: ClassVar[dict[str, set[str]]] = {
        "link-down": set(),
        "link-up": set(),
        "capacity": {"capacity"},
        "demand": {"demand"},
    }
    needs: ClassVar[dict[str, str]] = {"capacity": "capacity", "demand": "demand"}

    @model_validator(mode="before")
    @classmethod
    def _value_is_the_new_amount(cls, table: Any) -> Any:
        if isinstance(table, dict) and "value" in table and table.get("kind") in cls.needs:
            return {table["kind"] if key == "value" else key: table[key] for key in table}
        return table
