"""From the registers to what the simulator needs."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmw_jcr.config import Board, Chirp, ChirpTable, Layout, LinkSettings, Mimo, Profile
from mmw_jcr.emulator.chips import Chip
from mmw_jcr.emulator.front_end import chirp_bytes
from mmw_jcr.emulator.settings import ChipSettings, ChirpRegisters, bits

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Transmission:
    """What a board sends in each frame (or in one sub-frame), as the lines it was given imply."""

    profile: Profile
    table: ChirpTable
    profile_numbers: tuple[int, ...] = (0,)  # which of the chip's profiles each chirp of a loop takes


@dataclass(frozen=True)
class Silicon:
    """What one board is made of."""

    board: Board  # for the simulator: antennas, filters, noise
    chip: Chip
    shifter_sign: int

    def table(
        self, settings: ChipSettings, entries: Sequence[ChirpRegisters], loops: int, start_hz: float
    ) -> ChirpTable:
        """Frequency offsets count from ``start_hz``."""
        chip, ramps = self.chip, [settings.ramps[entry.profile] for entry in entries]
        enable = np.array(
            [[entry.tx_mask >> tx & 1 for tx in range(chip.tx)] for entry in entries], dtype=bool
        )
        codes = np.array([entry.phase[: chip.tx] for entry in entries])
        codes += np.array([ramp.phase for ramp in ramps]) * chip.has_shifter
        starts = np.array([ramp.start + entry.frequency for ramp, entry in zip(ramps, entries, strict=True)])
        return ChirpTable(
            enable=np.tile(enable, (loops, 1)),
            phase_cycles=np.tile(self.shifter_sign * codes % 64 / 64 * enable, (loops, 1)),
            backoff_db=np.tile(np.array([ramp.backoff_db for ramp in ramps], dtype=float), (loops, 1)),
            frequency_offset_hz=np.tile(starts * chip.frequency_lsb_hz - start_hz, loops),
            delay_s=np.zeros(len(entries) * loops),
        )

    def transmission(
        self,
        settings: ChipSettings,
        entries: Sequence[ChirpRegisters],
        loops: int,
        period: int,
        buffer: Sequence[int],
    ) -> Transmission:
        """``buffer`` holds the last three arguments of ``adcbufCfg``."""
        chip, ramp = self.chip, settings.ramps[entries[0].profile]
        shapes = {replace(settings.ramps[e.profile], start=0, phase=(), backoff_db=()) for e in entries}
        if len(shapes) > 1 or any(entry.slope or entry.idle or entry.adc_start for entry in entries):
            log.warning("the emulator gives every chirp of a frame the first one's slope, timing and gain")
        start_hz = ramp.start * chip.frequency_lsb_hz
        table = self.table(settings, entries, loops, start_hz)
        chirps = [
            Chirp(bits(entry.tx_mask), tuple(phases[enabled].tolist()), float(offset_hz))
            for entry, enabled, phases, offset_hz in zip(
                entries, table.enable, table.phase_cycles, table.frequency_offset_hz, strict=False
            )
        ]
        pattern = chirps[: Mimo(tuple(chirps)).period]
        swap, separate, threshold = buffer
        total, room = len(entries) * loops, chip.adc_buffer_kib * 1024 // chirp_bytes(ramp, settings)
        block = threshold or max(n for n in range(1, min(room, 8) + 1) if total % n == 0)
        profile = Profile(
            name="emulated",
            board=self.board,
            start_frequency_hz=start_hz,
            slope_hz_per_s=ramp.slope * chip.slope_lsb_hz_per_s,
            idle_s=ramp.idle * 10e-9,
            adc_start_s=ramp.adc_start * 10e-9,
            ramp_end_s=ramp.ramp_end * 10e-9,
            tx_start_s=ramp.tx_start * 10e-9,
            samples=ramp.samples,
            sample_rate_hz=ramp.ksps * 1e3,
            mimo=Mimo(tuple(pattern)),
            loops=total // len(pattern),
            frame_period_s=period * 5e-9,
            rx=settings.rx,
            sampling=("real", "complex", "complex2x")[settings.adc[1]],
            layout=Layout(
                lanes=2,
                q_first=bool(swap),
                interleaved=not separate,
                chirps_per_block=block,
            ),
            tx_backoff_db=tuple(map(float, ramp.backoff_db)),
            rx_gain_db=float(ramp.gain_db),
            hpf_codes=ramp.hpf,
            frames=settings.frames,
            trigger="hardware" if settings.trigger == 2 else "software",
            trigger_delay_s=settings.trigger_delay * 5e-9,
            link=None if ramp.slope else LinkSettings(reference="burst"),  # the one use of a slope of zero
        )
        return Transmission(profile, table, tuple(entry.profile for entry in entries))
