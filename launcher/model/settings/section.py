"""What all tables of a config have in common."""

from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,  # nodes may be named 1, 2, 3
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _in_any_case(cls, value: Any, info: ValidationInfo) -> Any:
        """Accept a fixed word, such as "lockstep", in any case."""
        kind = cls.model_fields[info.field_name or ""].annotation
        words = [word for part in (kind, *get_args(kind)) for word in get_args(part)]
        plain = value.strip().lower().replace("_", "-") if isinstance(value, str) else None
        return plain if plain and plain in words and value not in words else value


class Kinded(Section):
    """A table whose `kind` decides which other keys it takes."""

    kind: str

    takes: ClassVar[dict[str, set[str]]]
    needs: ClassVar[dict[str, str]]

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        special = set().union(*self.takes.values())
        if stray := (self.model_fields_set & special) - self.takes[self.kind]:
            raise ValueError(f"{min(stray)} has no meaning for kind {self.kind!r}")
        if self.kind in self.needs and self.needs[self.kind] not in self.model_fields_set:
            raise ValueError(f"kind {self.kind!r} needs {self.needs[self.kind]}")
        return self
