"""What a listener hears of another radar's chirps, through the channel and across the two clocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.config import ChirpTable
from mmw_jcr.sim.clocks import between_clocks
from mmw_jcr.sim.converter import synthesise
from mmw_jcr.sim.exact import PHASOR_SCALE, amplitude, join, phasor, times
from mmw_jcr.sim.flaws import Flaws
from mmw_jcr.sim.front_end import Tones, mix
from mmw_jcr.sim.paths import Paths
from mmw_jcr.sim.propagation import trace
from mmw_jcr.sim.scene import Body, Scene
from mmw_jcr.sim.synthesiser import phase_noise_cycles, run_on_cycles, with_late_ramps


@dataclass(frozen=True)
class Receiver:
    """The scene's passive radar in one frame.

    Attributes:
        scene: What lies round it.
        flaws: Its flaws, with its profile and the seed.
        local: The chirps that it mixes with.
        index: The frame's index.
        times_s: The middle of each chirp, on the scene's clock.
        key: Names the random stream of its clock.
        runs_on: Whether the synthesisers' phase runs on from chirp to chirp.
    """

    scene: Scene
    flaws: Flaws
    local: ChirpTable
    index: int
    times_s: Real
    key: Sequence[int]
    runs_on: bool

    def hear(
        self, sender: Body, table: ChirpTable, key: Sequence[int], carrier_cycles: float = 0.0
    ) -> tuple[list[Tones], Complex | None]:
        """The beat signal of one sender.

        Args:
            sender: The active radar's body, or that of a second sender.
            table: The chirps that leave its antennas.
            key: Names the random stream of its clock.
            carrier_cycles: Added to the phase of every path.

        Returns:
            Tones before the RX's errors, and None. With a phase noise mask the beat is no sum of tones, and
            the result is no tones and the counts (chirp, rx, sample) after those errors.
        """
        scene, profile, listener = self.scene, self.flaws.profile, self.scene.radar("passive")
        if sender.radar is None and sender.interferer and sender.interferer.power_dbm is not None:
            scene = scene.model_copy(update={"tx_power_dbm": sender.interferer.power_dbm})
        paths = trace(scene, profile, sender, listener, self.times_s, self.flaws.seed)
        if sender.radar and scene.blockages:
            paths = blocked(scene, paths, self.times_s)
        if sender.clock or listener.clock:
            paths = between_clocks(paths, profile, sender.clock, listener.clock, self.index, (key, self.key))
        if self.runs_on:
            turned = run_on_cycles(profile, table, self.local)[:, None]
            paths = [replace(group, phase_cycles=group.phase_cycles + turned) for group in paths]
        ends = ((sender.clock, (*key, self.index, 0, 0)), (listener.clock, (*self.key, self.index, 1, 0)))
        sent, local = (
            with_late_ramps(profile, table, *ends[0]),
            with_late_ramps(profile, self.local, *ends[1]),
        )
        tones = [mix(profile, sent, local, group.phase_shifted(carrier_cycles)) for group in paths]
        noises = [
            phase_noise_cycles(profile, one, stream) for one, stream in ends if one and one.phase_noise_mask
        ]
        if not noises:
            return tones, None
        wander = phasor(noises[0] if len(noises) == 1 else noises[1] - noises[0])[:, None]
        wander = join(wander.real / PHASOR_SCALE, wander.imag / PHASOR_SCALE)
        return [], self.flaws.received(times(synthesise(profile, tones, profile.chirps), wander))


def blocked(scene: Scene, paths: list[Paths], times_s: Real) -> list[Paths]:
    """``paths``, as ``trace`` orders them, less the loss of each blockage in the chirps at ``times_s``."""
    direct_db, others_db = np.zeros((2, len(times_s), 1))
    for one in scene.blockages:
        during = (times_s >= one.start_s) & (times_s < one.start_s + one.duration_s)
        direct_db[during] += one.loss_db
        others_db[during] += one.loss_db * (one.paths == "all")
    direct = 2 if scene.ground else 1
    return [
        replace(group, amplitude=group.amplitude * amplitude(-(direct_db if number < direct else others_db)))
        for number, group in enumerate(paths)
    ]
