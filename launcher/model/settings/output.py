"""The `[output]` table."""

from typing import Literal

from launcher.model.settings.section import Section


class OutputSettings(Section):
    flows: Literal["inline", "compact"] = "inline"
