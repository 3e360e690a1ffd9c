"""The `[network]` table."""

from typing import Literal

from launcher.model.settings.section import Positive, Section


class NetworkSettings(Section):
    source: str
    demands: str | None = None
    nodes: str | None = None
    tunnels: str | None = None
    directed: bool | None = None  # None: as the source says, or as its links suggest
    default_capacity: Positive | None = None
    disconnected: Literal["error", "drop", "largest"] = "error"
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}[self.decimal]
