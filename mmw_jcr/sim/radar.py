"""The simulated radar: a scene and chirp tables in, frames in the wire layout out."""

import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from mmw_jcr.adc import Frame, Radar
from mmw_jcr.adc.codec import pack_counts
from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import ChirpTable, Profile, Role
from mmw_jcr.config.arguments import check_role, instance, number, refusal, whole
from mmw_jcr.config.profile import checked_profile
from mmw_jcr.errors import ConfigError
from mmw_jcr.sim import streams
from mmw_jcr.sim.clocks import with_profile_phases
from mmw_jcr.sim.converter import convert
from mmw_jcr.sim.echoes import own_echoes
from mmw_jcr.sim.exact import TABLE_SIZE, random_words
from mmw_jcr.sim.flaws import Flaws
from mmw_jcr.sim.front_end import noise_counts
from mmw_jcr.sim.interferers import interference
from mmw_jcr.sim.one_way import Receiver
from mmw_jcr.sim.paths import to_own_axes
from mmw_jcr.sim.scene import Body, Scene, default_scene
from mmw_jcr.sim.transmitters import OtherSender
from mmw_jcr.sim.truth import Truth, true_states


class SimulatedRadar(Radar):
    """A source of simulated frames. A seed and a frame index fix the bytes on every machine.

    A path with delay T gives the beat signal the phase 2 pi (f_0 T + slope T t - slope T^2 / 2) at the time t
    into a ramp, and the radar equation gives its amplitude. The signal then passes the IF filter, gains
    thermal noise, and is rounded and clipped to ADC counts.

    Args:
        profile: The chirps and the board, with its antennas and their signs.
        scene: What is round the radar. The default is a scene that suits the profile's limits.
        role: ``active`` gives the sender's own echoes, and ``passive`` what the scene's listener receives.
        seed: A whole number of at least 0 that fixes the noise and every other random draw.
        frames: How many frames one iteration yields; None is endless.
        first_frame: The index of the first. Frame n starts at ``n * profile.frame_period_s`` in the scene.
        tables: Gives the ``ChirpTable`` that the active radar sends in the frame of each index. The default is
            the profile's pattern and beacons.

    Attributes:
        scene: The scene in use.
        seed: The seed in use.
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
        self.profile, self.role = checked_profile(profile), check_role(role)
        self.seed, first_frame = whole("the seed", seed, 0), whole("the first frame", first_frame, 0)
        frames = None if frames is None else whole("the frame count", frames, 0, sys.maxsize)
        if not (tables is None or callable(tables)):
            raise refusal("tables", "a function from a frame's index to its ChirpTable", tables)
        given = default_scene(profile) if scene is None else scene
        self.scene = instance("the scene", given, Scene, "load_scene gives one")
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
        index = whole("the frame index", index, 0)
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
        profile, scene, seed = self.profile, self.scene, self.seed
        index, key = whole("the frame index", index, 0), (seed, streams.CLOCK, whole("start", start, 0))
        instance("the chirp table", table, ChirpTable)
        if table.enable.shape != self._plain.enable.shape:
            raise ConfigError(f"the chirp table is {table.enable.shape}, not {self._plain.enable.shape}")
        table = table.quantised(profile.board)
        local = table if self.role == "active" and profile.mixer == "shared" else self._plain
        if listening is not None:
            local = listening.quantised(profile.board)

        start_s = index * profile.frame_period_s
        ramps_s = start_s + profile.first_ramp_s + np.array(profile.slow_time.times_s())
        sender, listener = scene.radar("active"), scene.radar(self.role)
        times_s = ramps_s + profile.mid_sample_s
        carrier_cycles = (
            int(random_words(1, seed, index, streams.PHASE)[0]) / TABLE_SIZE if scene.random_phase else 0.0
        )
        flaws = Flaws(scene.front_end, profile, seed, self.role)
        senders = Flaws(scene.front_end, profile, seed, "active")
        table = _as_sent(table, sender, senders, profile_numbers, key)
        if sender is listener:
            tones, still = own_echoes(scene, flaws, listener, table, local, times_s, carrier_cycles)
        else:
            between_kits = listening is not None or profile.has_pilots
            runs_on = scene.synthesiser == "continuous" if scene.synthesiser else between_kits
            receiver = Receiver(scene, flaws, local, index, times_s, key, runs_on)
            tones, still = receiver.hear(sender, senders.transmitted(table), key, carrier_cycles)
            for other in self._other_senders(index):
                more_tones, more = receiver.hear(*other)
                tones, still = tones + more_tones, _add(still, more)
        if listening is not None and local.enable.any():
            echoes, more = own_echoes(scene, flaws, listener, flaws.shifted(local), local, times_s)
            tones, still = tones + echoes, _add(still, more)
        foreign = interference(scene, profile, listener, local, start_s, (seed, index, streams.INTERFERER))
        counts = convert(
            profile,
            [replace(group, weight=flaws.received(group.weight)) for group in tones],
            noise_counts(profile, scene.noise_dbm_per_hz),
            (seed, index, streams.NOISE[self.role]),
            _add(still, None if foreign is None else flaws.received(foreign)),
        )
        return Frame(index, start_s, pack_counts(counts, profile))

    def other_chirps(self, source: OtherSender, index: int) -> tuple[ChirpTable, Sequence[int], int]:
        """A second sender's table in its own frame ``index``, with its ``profile_numbers`` and its ``start``.

        This class knows no link, so they are the profile's plain chirps. ``SimulatedLink`` puts data on them.
        """
        return ChirpTable.plain(self.profile, beacon=self.profile.is_beacon(index)), (0,), 0

    def _other_senders(self, index: int) -> Iterator[tuple[Body, ChirpTable, Sequence[int]]]:
        """Each second sender, what leaves its antennas in frame ``index``, and the key of its clock."""
        for place, body in enumerate(self.scene.bodies):
            if isinstance(source := body.interferer, OtherSender):
                table, profile_numbers, start = self.other_chirps(source, index + source.lead_frames)
                key = (self.seed, streams.OTHER_SENDER, place, start)
                own_seed = int.from_bytes(random_words(4, *key[:3]).tobytes())
                flaws = Flaws(self.scene.front_end, self.profile, own_seed, "active")
                table = _as_sent(table.quantised(self.profile.board), body, flaws, profile_numbers, key)
                yield body, flaws.transmitted(table), key

    def truth(self, index: int) -> list[Truth]:
        """Every other body in the middle of frame ``index``. Clutter, posts and mirror images are no bodies."""
        return true_states(self.scene, self.profile, self.role, self._middle_s(index), self.seed)

    def ego_velocity_mps(self, index: int) -> tuple[float, float]:
        """The radar's own velocity over the ground in the middle of frame ``index``: (right, ahead), in m/s."""
        radar = self.scene.radar(self.role)
        vx, vy, _ = to_own_axes(radar.motion(self._middle_s(index))[1][0], radar.facing_deg).tolist()
        return vx, vy

    def _middle_s(self, index: int) -> Real:
        return np.array(
            [number("the frame index", index) * self.profile.frame_period_s + self.profile.mid_frame_s]
        )


def _as_sent(
    table: ChirpTable, sender: Body, flaws: Flaws, profile_numbers: Sequence[int], key: Sequence[int]
) -> ChirpTable:
    """``table`` with the errors of the sender's shifter codes and the phases of its chirp profiles."""
    table = flaws.shifted(table)
    return with_profile_phases(table, sender.clock, profile_numbers, key) if sender.clock else table


def _add(one: Complex | None, other: Complex | None) -> Complex | None:
    return other if one is None else one if other is None else one + other
