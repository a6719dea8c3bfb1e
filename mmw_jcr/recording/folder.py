"""The recording folder: its files' names, and the two documents that describe the samples."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from mmw_jcr.config import Role

SAMPLES = "adc_data.bin"
HEADER = "recording.json"
INDEX = "frames.jsonl"
CFG = "radar.cfg"
FORMAT_VERSION = 2
"""The newest version that can be read. Version 2 is written only for a profile that needs it."""


class _Document(BaseModel):
    """Unknown keys are ignored, so that adding one needs no new version."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Header(_Document):
    """``recording.json``, written once before the first frame."""

    format_version: Literal[1, 2]
    written_by: str
    created_utc: str
    name: str
    role: Role
    profiles: list[dict[str, Any]] = Field(min_length=1)  # profile documents, one for each sub-frame


class FrameEntry(_Document):
    """One line of ``frames.jsonl``. Keys that hold their default are left out."""

    frame: int
    time_s: float
    unix_s: float | None = None
    lost_bytes: int = Field(default=0, ge=0)
    subframe: int = Field(default=0, ge=0)
    sent: dict[str, Any] | None = None
