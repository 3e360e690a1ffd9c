"""The `[live]` table."""

from typing import Annotated

from pydantic import Field

from launcher.model.settings.section import NonNegative, Section


class LiveSettings(Section):
    seconds: Annotated[int, Field(ge=1, le=600)] = 8
    detection_ms: NonNegative = 50
    interval_ms: Annotated[int, Field(ge=10, le=1000, multiple_of=10)] = 100
    delays: bool = True
