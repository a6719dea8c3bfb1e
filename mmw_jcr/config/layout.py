"""How a frame's samples are ordered in its bytes. ``mmw_jcr.adc.codec`` does the reordering."""

from typing import Literal

from pydantic import Field

from mmw_jcr.config.documents import Section


class Layout(Section):
    """The order of 16-bit words in a frame. The defaults are the SDK demo's wire order."""

    lanes: Literal[2, 4] = 2
    """The number of LVDS lanes. A profile's default is its board's."""
    q_first: bool = True
    """The chip's SampleSwap: Q comes before I in each complex sample."""
    interleaved: bool = False
    """Sample 0 of every RX, then sample 1; otherwise one RX after another."""
    chirps_per_block: int = Field(default=1, ge=1)
    """Chirps that one RX delivers before the next RX starts (``adcbufCfg`` chirp threshold)."""
    reordered: bool = False
    """Written by TI's command-line tool with ``reorderEnable``."""
    lanes_reversed: bool = False
    """``laneFmtMap`` 1."""
    junk_lanes: bool = False
    """A 2-lane radar recorded by a card set to 4 lanes: two junk words follow each good pair."""
    offset_binary: bool = False
    """0x8000 was added to each word (``MSBToggle``, TSW1400)."""
    rdif: bool = False
    """Each 12-bit sample is spread over four words, as the xWRL6432 and xWRL1432 send it."""
    rdif_swizzle: Literal[0, 1, 2, 3] = 2
    """The order of the bits in those words (the third argument of ``adcLogging``)."""
