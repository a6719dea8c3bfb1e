"""The simulator as a source: one or both roles of a scene, in laps, with messages between them."""

from collections import deque
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from mmw_jcr.config import Profile, Role, load_config
from mmw_jcr.config.burst_settings import BurstMode
from mmw_jcr.device import describe_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.gui.feed import About, Feed, Sending, Step, Traits
from mmw_jcr.link import Link, link_for, no_wire_link
from mmw_jcr.pipeline import Settings
from mmw_jcr.pipeline.simulation import SimulatedLink
from mmw_jcr.recording.writer import RecordingWriter
from mmw_jcr.sim import Scene, SimulatedRadar, default_scene, load_scene

GREETING = "Hello from the car behind: one chirp senses and talks."

_PAPER_LAP_S = 1.43, 4.76  # from when all its cars are in view until the third has overtaken
_PAPER_SCENES = "paper", "paper-cars"
_LAP_S = 10.0


@dataclass(frozen=True)
class SceneSource:
    """The defaults are the demo. With no ``role``, both are shown if the scene has a listener."""

    traits = Traits(loops=True)

    config: str = "paper"
    scene: str | None = None
    board: str | None = None
    role: Role | None = None
    seed: int = 0
    message: str = GREETING  # sent whenever nothing else waits; empty for silence
    no_wire: BurstMode | None = None  # the mode, to fit the profile to the link with no trigger wire

    def open(self, settings: Settings) -> "SceneFeed":
        return SceneFeed(self, settings)

    def with_config(self, config: str | None) -> "SceneSource":
        return replace(self, config=config or self.config, scene=None, role=None)

    def with_scene(self, scene: str, config: str | None) -> "SceneSource":
        return replace(self, config=config or self.config, scene=scene, role=None)


class Outbox:
    """Hands the transmitter one message at a time, so that it is known when each starts and ends."""

    def __init__(self, link: Link, repeat: str) -> None:
        self.transmitter, self._repeat = link.sender(), repeat
        self._link, self._period, self._data_frames = link, link.cycle_frames, link.data_frames
        self._waiting: deque[tuple[str, int]] = deque()  # with the frame at which each was handed over
        self._text, self._typed, self._since, self._until = "", False, 0, 0

    def add(self, text: str, index: int) -> None:
        self._waiting.append((text, index))

    def busy(self, index: int) -> bool:
        return index < self._until

    def advance(self, index: int, *, repeat: bool) -> None:
        """Call before each frame is made."""
        if self.busy(index) or index % self._period != self._data_frames.start:
            return
        if self._waiting or (repeat and self._repeat):
            self._typed = bool(self._waiting)
            self._text, self._since = self._waiting.popleft() if self._waiting else (self._repeat, index)
            cycles = self.transmitter.send(self._text.encode(errors="replace"))
            self._until = index + (cycles - 1) * self._period + len(self._data_frames)

    def progress(self, index: int) -> Sending | None:
        """After that frame: of the oldest typed message, or else of the repeated one."""
        following, busy = index + 1, self.busy(index)
        if self._waiting and not (busy and self._typed):
            text, since = self._waiting[0]
            free = max(self._until, following)
            start = free + (self._data_frames.start - free) % self._period
            cycles = self._link.cycles_for(text.encode(errors="replace"))
            until = start + (cycles - 1) * self._period + len(self._data_frames)
            return Sending(text, following - since, until - since, True, len(self._waiting) - 1)
        if busy:
            done, total = following - self._since, self._until - self._since
            return Sending(self._text, done, total, False, len(self._waiting))
        return None


class SceneFeed(Feed):
    """Frame numbers and times rise for ever, while the bodies go back to their starting positions with each lap."""

    def __init__(self, source: SceneSource, settings: Settings) -> None:
        super().__init__(settings)
        profiles = load_config(source.config, source.board).profiles
        if len(profiles) > 1:
            raise ConfigError(f"{source.config} has sub-frames, which only `mmw-jcr emulate` simulates")
        if source.no_wire:
            profiles = (no_wire_link(profiles[0], mode=source.no_wire).profile,)
        self._profile = profile = profiles[0]
        self._scene = scene = load_scene(source.scene) if source.scene else default_scene(profile)
        roles: tuple[Role, ...] = ("active",)
        if source.role or any(body.radar == "passive" for body in scene.bodies):
            roles = (source.role,) if source.role else ("active", "passive")
        link, message = link_for(profile) if profile.link else None, source.message.encode(errors="replace")
        # Only on a shared clock can the window choose each frame's symbol. Other links repeat one message.
        self._outbox = Outbox(link, source.message) if link and link.shares_clock else None
        # A listener with no wire has its own profile even if there is nothing to hear.
        repeating = link if link and (message or not link.needs_trigger) and not self._outbox else None
        self._radars = {
            role: SimulatedLink(repeating.sender(message or None), scene, role=role, seed=source.seed)
            if repeating
            else SimulatedRadar(profile, scene, role=role, seed=source.seed)
            for role in roles
        }
        self._writers: dict[Role, RecordingWriter] = {}

        self._cycle = repeating.frames_for(message) if repeating else profile.beacon_period or 1
        lap_s = lap_times_s(scene)
        first, last = (round(at_s / profile.frame_period_s / self._cycle) * self._cycle for at_s in lap_s)
        self._lap = range(first, max(last, first + self._cycle))
        self._scene_frame = first  # the next frame on the scene's own clock

        ends = [one for radar in self._radars.values() for at in (first, last) for one in radar.truth(at)]
        name = Path(source.scene).stem if source.scene else "default"
        title = f"{profile.name} radar, {name} scene (simulated)"
        reach_m = max((one.range_m for one in ends), default=None)
        self.about = About(title, profiles, roles, simulated=True, reach_m=reach_m)

    def step(self) -> Step:
        index, outbox = self.position, self._outbox
        overdue = self.loop and self._scene_frame >= self._lap.stop
        if overdue and index % self._cycle == 0 and not (outbox and outbox.busy(index)):
            self._scene_frame, overdue = self._lap.start, False
            self.restart()
        table = sent = None
        if outbox:
            outbox.advance(index, repeat=not overdue)
            table, sent = outbox.transmitter.table(index), outbox.transmitter.symbol(index)
        scene_frame, time_s = self._scene_frame, index * self._profile.frame_period_s
        frames = {
            role: replace(radar.frame(scene_frame, table), index=index, time_s=time_s)
            for role, radar in self._radars.items()
        }
        if sent and "active" in frames:
            frames["active"] = replace(frames["active"], sent=sent)
        self.position, self._scene_frame = index + 1, scene_frame + 1
        for role, writer in self._writers.items():
            writer.write(frames[role])
            self.counters = replace(self.counters, recorded_frames=writer.frame_count)
        step = self._process(frames)
        sensed = {
            role: replace(one, truth=tuple(self._radars[role].truth(scene_frame)))
            for role, one in step.sensed.items()
        }
        return replace(step, sensed=sensed, sent=sent, sending=outbox.progress(index) if outbox else None)

    def send(self, text: str) -> None:
        if self._outbox:
            self._outbox.add(text, self.position)

    def add_noise(self, extra_db: float) -> None:
        """Raise the noise that much above the scene's own."""
        noisy = self._scene.model_copy(update={"noise_dbm_per_hz": self._scene.noise_dbm_per_hz + extra_db})
        for radar in self._radars.values():
            radar.scene = noisy

    def record(self, folder: Path | None) -> None:
        """Of two roles, the listener's frames go to a second folder, whose name ends in ``-passive``."""
        self.close()
        if folder is None:
            return
        folders = folder, folder.parent / f"{folder.name}-passive"
        with ExitStack() as stack:
            self._writers = {
                role: stack.enter_context(
                    RecordingWriter(path, one.profile, role=role, cfg_lines=_cfg_lines(one.profile))
                )
                for (role, one), path in zip(self._radars.items(), folders, strict=False)
            }
            stack.pop_all()
        self.recording, self.counters = folder, replace(self.counters, recorded_frames=0)

    def close(self) -> None:
        writers, self._writers, self.recording = self._writers, {}, None
        with ExitStack() as stack:
            for writer in writers.values():
                stack.callback(writer.discard)  # which keeps any that holds a frame


def lap_times_s(scene: Scene) -> tuple[float, float]:
    """When a lap starts and ends on the scene's clock. It lasts until every manoeuvre and route is done."""
    if any(scene == load_scene(name) for name in _PAPER_SCENES):
        return _PAPER_LAP_S
    ends_s = [move.start_s + move.duration_s for body in scene.bodies for move in body.course[1]]
    return 0.0, max([_LAP_S, *ends_s])


def _cfg_lines(profile: Profile) -> list[str]:
    return [] if profile.board.ideal else describe_profile(profile)
