"""What the pipeline makes of one frame."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from mmw_jcr.adc.codec import Cube
from mmw_jcr.config import Symbol
from mmw_jcr.dsp import Detection, RangeDopplerMap
from mmw_jcr.link import Reception
from mmw_jcr.tracking import Track


@dataclass(frozen=True)
class Result:
    """``cube`` and ``map`` are large, so they are there only if ``Settings.keep_arrays`` asks for them."""

    frame: int
    time_s: float
    complete: bool
    detections: list[Detection]
    tracks: list[Track]
    symbol: Symbol | None = None  # what the active role sent, or the passive role decided
    link: Reception | None = None  # the passive role's view of the link
    interfered: bool = False
    subframe: int = 0
    cube: Cube | None = field(default=None, repr=False, compare=False)
    map: RangeDopplerMap | None = field(default=None, repr=False, compare=False)
    ego_velocity_mps: tuple[float, float] | None = (
        None  # the radar's own (vx, vy), if the still world shows it
    )
    board_tracks: list[Track] = field(default_factory=list)  # those that a board's own firmware holds

    def to_json(self) -> dict[str, Any]:
        """One line of ``mmw-jcr process --jsonl``."""
        document: dict[str, Any] = {
            "frame": self.frame,
            "time_s": round(self.time_s, 9),
            "complete": self.complete,
            "detections": [detection.to_json() for detection in self.detections],
            "tracks": [track.to_json() for track in self.tracks],
            "symbol": self.symbol and self.symbol.to_json(digits=6),
            "interfered": self.interfered,
            "subframe": self.subframe,
            "ego_velocity_mps": self.ego_velocity_mps and [round(v, 4) for v in self.ego_velocity_mps],
            "board_tracks": [track.to_json() for track in self.board_tracks],
        }
        if link := self.link:
            document["link"] = {
                "locked": link.locked,
                "kind": link.kind,
                "margin_db": link.margin_db and round(link.margin_db, 2),
                "packets": len(link.packets),
                "damaged_packets": sum(packet.damaged for packet in link.packets),
                "messages": messages_to_json(link.messages),
                "range_observable": link.range_observable,
                "clock_ppm": link.clock_ppm and round(link.clock_ppm, 3),
            }
        return document


def messages_to_json(messages: Iterable[bytes]) -> list[dict[str, str]]:
    return [{"text": message.decode(errors="replace"), "hex": message.hex()} for message in messages]
