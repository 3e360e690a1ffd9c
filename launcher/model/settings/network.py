"""The `[network]` table."""

from typing import Annotated, Literal

from pydantic import Field

from launcher.model.settings.section import Section


class NetworkSettings(Section):
    source: str
    demands: str | None = None
    nodes: str | None = None
    tunnels: str | None = None
    directed: bool | None = None  # None: as the source says, or as its links suggest
    default_capacity: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    disconnected: Literal["error", "drop", "largest"] = "error"
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]
