"""A live kit as a source."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from mmw_jcr.adc import Frame
from mmw_jcr.config import Profile, Role, load_profile
from mmw_jcr.config.burst_settings import BurstMode
from mmw_jcr.device import Connection, LiveRadar
from mmw_jcr.gui.feed import About, Arrivals, Feed, Step
from mmw_jcr.link import KitLink, link_for, no_wire_link
from mmw_jcr.link.base import silent_table
from mmw_jcr.pipeline import Settings
from mmw_jcr.pipeline.live_link import identify, listening_radar, send, sending_radar
from mmw_jcr.recording.writer import RecordingWriter


@dataclass(frozen=True)
class BoardSource:
    config: str
    connection: Connection = field(default_factory=Connection)
    board: str | None = None
    role: Role | None = None
    frames: int | None = None
    demo_lines: tuple[str, ...] = ()
    no_wire: BurstMode | None = None  # the mode, if the kit is one end of the link with no trigger wire
    message: str = ""  # what such a kit repeats in the active role

    def open(self, settings: Settings) -> "BoardFeed":
        return BoardFeed(self, settings)


def _radar_of(source: BoardSource) -> LiveRadar:
    """The kit with the profile's own chirps, or as a listener with those that the profile's link asks for."""
    config: str | Profile = source.config
    table = None
    if source.role == "passive":
        profile = load_profile(source.config, source.board)
        table = link_for(profile).listening_table() if profile.link else silent_table(profile)
        if profile.link and not link_for(profile).needs_trigger:
            config = link_for(profile).listening_profile()
    return LiveRadar(
        config,
        source.connection,
        board=source.board,
        frames=source.frames,
        table=table,
        role=source.role,
        demo_lines=source.demo_lines,
    )


class BoardFeed(Feed):
    """The radar starts with the first ``step``, so a recording begun before that holds every frame."""

    def __init__(self, source: BoardSource, settings: Settings) -> None:
        super().__init__(settings)
        self._link: KitLink | None = None  # set if this kit sends a message
        self._message = source.message.encode(errors="replace")
        self._frames = source.frames if source.no_wire else None  # any other radar counts them itself
        self._radar = radar = self._without_wire(source) if source.no_wire else _radar_of(source)
        radar.open()
        self.about = About(
            f"{radar.profile.name} on {radar.identity}", radar.profiles, (radar.role,), live=True
        )
        self._arrivals: Arrivals[Frame] | None = None

    def _without_wire(self, source: BoardSource) -> LiveRadar:
        connection = source.connection
        connection = replace(connection, firmware=connection.firmware or identify(connection).firmware)
        profile = load_profile(source.config, source.board)
        named = profile.link and profile.link.burst and profile.link.burst.firmware
        link = no_wire_link(profile, named or connection.firmware, source.no_wire)
        if source.role == "passive":
            return listening_radar(link, connection, source.demo_lines)
        self._link = link if self._message else None
        return sending_radar(link, connection, source.demo_lines)

    def _arriving(self) -> Iterator[Frame]:
        if not (link := self._link):
            return itertools.islice(self._radar, self._frames)
        repeats = (link.symbols(self._message, number) for number in itertools.count())
        return itertools.islice(send(self._radar, link, itertools.chain.from_iterable(repeats)), self._frames)

    def step(self) -> Step | None:
        self._arrivals = self._arrivals or Arrivals(self._arriving())
        frame = self._arrivals.take()
        self.ended, self.counters = self._arrivals.ended, self._radar.counters
        if frame is None:
            return None
        self.position = frame.index + 1
        return self._process({self._radar.role: frame})

    def record(self, folder: Path | None) -> None:
        radar, self.recording = self._radar, None
        radar.stop_recording()
        if folder is not None:
            radar.record(RecordingWriter(folder, radar.profiles, role=radar.role, cfg_lines=radar.cfg_lines))
        self.recording, self.counters = folder, radar.counters

    def close(self) -> None:
        try:
            self._radar.close()
        finally:
            self.recording, self.counters = None, self._radar.counters
            if self._arrivals:
                self._arrivals.drain()
