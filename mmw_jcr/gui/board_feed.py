"""A live kit as a source."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from mmw_jcr.adc import Frame
from mmw_jcr.config import ChirpTable, Role, load_profile
from mmw_jcr.device import Connection, LiveRadar
from mmw_jcr.device.firmware.table import receive_only_firmware
from mmw_jcr.gui.feed import About, Arrivals, Feed, Step
from mmw_jcr.link import PilotPlan
from mmw_jcr.pipeline import Settings
from mmw_jcr.recording.writer import RecordingWriter


@dataclass(frozen=True)
class BoardSource:
    config: str
    connection: Connection = field(default_factory=Connection)
    board: str | None = None
    role: Role | None = None
    frames: int | None = None
    demo_lines: tuple[str, ...] = ()

    def open(self, settings: Settings) -> "BoardFeed":
        return BoardFeed(self, settings)


class BoardFeed(Feed):
    """The radar starts with the first ``step``, so a recording begun before that holds every frame."""

    def __init__(self, source: BoardSource, settings: Settings) -> None:
        super().__init__(settings)
        table = None
        if source.role == "passive":  # the sender's profile, with every TX off
            profile = load_profile(source.config, source.board)
            if profile.has_pilots:
                table = PilotPlan(profile).listening(receive_only_firmware(profile.board))
            else:
                plain = ChirpTable.plain(profile)
                table = replace(plain, enable=plain.enable & False)
        self._radar = radar = LiveRadar(
            source.config,
            source.connection,
            board=source.board,
            frames=source.frames,
            table=table,
            role=source.role,
            demo_lines=source.demo_lines,
        )
        radar.open()
        self.about = About(
            f"{radar.profile.name} on {radar.identity}", radar.profiles, (radar.role,), live=True
        )
        self._arrivals: Arrivals[Frame] | None = None

    def step(self) -> Step | None:
        self._arrivals = self._arrivals or Arrivals(iter(self._radar))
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
