"""The simulated radar: a scene and chirp tables in, frames in the wire layout out."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmw_jcr.adc import Frame, Radar
from mmw_jcr.adc.codec import pack_counts
from mmw_jcr.config import ChirpTable, Profile, Role
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim.clocks import between_clocks, with_profile_phases
from mmw_jcr.sim.converter import convert
from mmw_jcr.sim.exact import TABLE_SIZE, random_words
from mmw_jcr.sim.front_end import mix, noise_counts
from mmw_jcr.sim.interferers import interference
from mmw_jcr.sim.propagation import sight, trace
from mmw_jcr.sim.scene import Scene, default_scene

_NOISE_STREAM = {"active": 0, "passive": 1}
_PHASE_STREAM = 2
_INTERFERER_STREAM = 3
_CLOCK_STREAM = 4


@dataclass(frozen=True)
class Truth:
    """Where a body really is in the middle of a frame, in the receiving radar's axes. For scoring only."""

    name: str
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    range_m: float
    velocity_mps: float
    azimuth_rad: float
    elevation_rad: float
    visible: bool


class SimulatedRadar(Radar):
    """The radar of one ``role`` in a scene. A seed and a frame index fix the bytes on every machine.

    ``tables`` gives what the active radar sends in each frame; by default the profile's pattern and
    beacons. With ``frames`` None, iteration is endless.
    """

    def __init__(
        self,
        profile: Profile,
        scene: Scene | None = None,
        *,
        role: Role = "active",
        seed: int = 0,
        frames: int | None = None,
        first_frame: int = 0,
        tables: Callable[[int], ChirpTable] | None = None,
    ) -> None:
        if min(seed, first_frame, frames or 0) < 0:
            raise ConfigError("the seed, the first frame and the frame count cannot be negative")
        self.profile, self.role, self.seed = profile, role, seed
        self.scene = default_scene(profile) if scene is None else scene
        self.scene.radar(role)
        self._frames, self._first_frame, self._tables = frames, first_frame, tables
        self._plain = ChirpTable.plain(profile).quantised(profile.board)

    @property
    def frame_count(self) -> int | None:
        return self._frames

    def __iter__(self) -> Iterator[Frame]:
        return map(self.frame, itertools.islice(itertools.count(self._first_frame), self._frames))

    def frame(self, index: int, table: ChirpTable | None = None) -> Frame:
        """Any one frame, made from ``table`` if one is given. It does not depend on earlier frames."""
        if table is None and self._tables is not None:
            table = self._tables(index)
        elif table is None:
            table = ChirpTable.plain(self.profile, beacon=self.profile.is_beacon(index))
        return self.render(index, table)

    def render(
        self,
        index: int,
        table: ChirpTable,
        *,
        listening: ChirpTable | None = None,
        profile_numbers: Sequence[int] = (0,),
        start: int = 0,
    ) -> Frame:
        """Like ``frame``, with what else real boards do.

        ``listening`` is the passive radar's own table: it mixes with those chirps, and hears the echoes of
        any TX that is on. The sender's chirps take the chip's ``profile_numbers`` in turn, and ``start``
        counts how often it has been started.
        """
        profile, scene, key = self.profile, self.scene, (self.seed, _CLOCK_STREAM, start)
        if table.enable.shape != self._plain.enable.shape:
            raise ConfigError(f"the chirp table is {table.enable.shape}, not {self._plain.enable.shape}")
        table = table.quantised(profile.board)
        local = table if self.role == "active" and profile.mixer == "shared" else self._plain
        if listening is not None:
            local = listening.quantised(profile.board)

        start_s = index * profile.frame_period_s
        ramps_s = start_s + profile.idle_s + np.arange(profile.chirps) * profile.chirp_period_s
        sender, listener = scene.radar("active"), scene.radar(self.role)
        times_s = ramps_s + profile.mid_sample_s
        paths = trace(scene, profile, sender, listener, times_s)
        if sender.clock:
            table = with_profile_phases(table, sender.clock, profile_numbers, key)
        if sender is not listener and (sender.clock or listener.clock):
            paths = between_clocks(paths, profile, sender.clock, listener.clock, index, key)
        if scene.random_phase:
            turn = int(random_words(1, self.seed, index, _PHASE_STREAM)[0]) / TABLE_SIZE
            paths = [replace(group, phase_cycles=group.phase_cycles + turn) for group in paths]
        tones = [mix(profile, table, local, group) for group in paths]
        if listening is not None and local.enable.any():
            echoes = trace(scene, profile, listener, listener, times_s)
            tones += [mix(profile, local, local, group) for group in echoes]
        counts = convert(
            profile,
            tones,
            noise_counts(profile, scene.noise_dbm_per_hz),
            (self.seed, index, _NOISE_STREAM[self.role]),
            interference(scene, profile, listener, local, start_s, (self.seed, index, _INTERFERER_STREAM)),
        )
        return Frame(index, start_s, pack_counts(counts, profile))

    def truth(self, index: int) -> list[Truth]:
        """Every other body during that frame."""
        radar = self.scene.radar(self.role)
        bodies = [body for body in (self.scene.radar("active"), *self.scene.bodies) if body is not radar]
        bodies = list({id(body): body for body in bodies}.values())
        middle_s = index * self.profile.frame_period_s + self.profile.mid_frame_s
        seen = sight(radar, bodies, self.profile.board, np.array([middle_s]))
        truths = []
        for column, body in enumerate(bodies):
            (x, y, z), (vx, vy, _) = (
                seen.position_m[0, column].tolist(),
                seen.velocity_mps[0, column].tolist(),
            )
            radial = float(seen.range_m[0, column]), float(seen.rate_mps[0, column])
            angles = math.atan2(x, y), math.atan2(z, math.hypot(x, y))
            truths.append(Truth(body.name, x, y, vx, vy, *radial, *angles, bool(seen.visible[0, column])))
        return truths
