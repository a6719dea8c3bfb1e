"""Delay-Doppler QAM (DD-QAM) as stock firmware can send it, and a board with another crystal can read it.

The chirps form groups of four. The first is the pilot, which never changes: the beat is measured against it.
The other three are offset in frequency by the delay symbol. Of those, the first keeps its phase and power,
and the last two carry the Doppler ramp and the QAM point. So a point is measured against a chirp that has
passed the IF filters at the same beat, one or two chirps earlier. In the delay-only mode those two carry
nothing more, so the listener needs no phase.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmw_jcr.arrays import Complex
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, LinkSettings, Profile, Symbol, check
from mmw_jcr.config.link_settings import PilotSettings
from mmw_jcr.device import Firmware, compile_profile
from mmw_jcr.device.firmware.advanced_chirps import MAX_ENTRIES
from mmw_jcr.device.firmware.table import get_firmware
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.constellation import nearest_label, ring_points
from mmw_jcr.link.packets import OVERHEAD_BYTES
from mmw_jcr.link.pilot.fitting import PILOT_PERIOD, best_firmware, with_mode, with_pilots
from mmw_jcr.link.shared_clock.framing import Framing
from mmw_jcr.link.shared_clock.plan import delayed, scaled

__all__ = ["COUNT", "JITTER_SIGMAS", "PILOT_PERIOD", "TURNS", "PilotPlan", "with_mode", "with_pilots"]

log = logging.getLogger(__name__)

TURNS = PILOT_PERIOD
"""The former name of ``PILOT_PERIOD``."""
COUNT = 4
"""The delay counts symbols modulo this, which shows their edges and any that were missed."""
JITTER_SIGMAS = 4

_REST_DELAY = 2  # not 0, so that neither an echo nor a plain radar looks like a sender
_RESTS = 2
_USUAL_PPM = 20.0
_DELAY_BITS_BEFORE_PPM = 2
_MOST_PHASES = 16
_RINGS = {4: (0,), 16: (0, 4), 64: (0, 3, 6, 9)}  # back-offs in dB


@dataclass(frozen=True)
class PilotPlan:
    """The symbols of a pilot link, and the chirps that carry each of them.

    Sender and listener each derive the same plan from the same profile. A symbol has three parts: a delay,
    sent as an offset of the start frequency and counted in ``step_hz``; a Doppler shift, sent as a phase ramp
    from chirp to chirp and counted in Doppler bins; and a QAM point, sent as a phase and a back-off.

    Attributes:
        profile: A profile with pilots, as ``with_pilots`` returns it.

    Raises:
        ConfigError: The sender's firmware cannot send the symbols, or their beats would leave the IF band.
    """

    profile: Profile

    def __post_init__(self) -> None:
        profile = self.profile
        if not profile.has_pilots:
            raise ConfigError(f'{profile.name} has no [link] table with reference = "pilot"')
        compile_profile(profile, self.firmware)
        if any(chirp.frequency_offset_hz for chirp in profile.mimo.pattern) or not profile.mimo.tx:
            raise ConfigError(f"a link needs chirps with a TX and one start frequency, unlike {profile.name}")
        if profile.chirps % self.period or profile.chirps < 2 * PILOT_PERIOD:
            raise ConfigError(
                f"pilots and the TX pattern repeat every {self.period} chirps, so a frame needs a multiple of "
                f"that and at least {2 * PILOT_PERIOD}, not {profile.chirps}; change frame.loops"
            )
        if max(profile.tx_backoff_db, default=0) + self.rings_db[-1] > profile.board.max_backoff_db:
            raise ConfigError(
                f"the inner ring needs {self.rings_db[-1]} dB more back-off than ramp.tx_backoff_db, and the "
                f"chip has {profile.board.max_backoff_db} dB in all; lower that or link.qam_order"
            )
        if not self.bits:
            raise ConfigError(
                "the delay is this link's only carrier of data, and the IF band leaves it no bit; lower "
                "link.delay_spacing or the slope, or ask for less in [link.pilot]"
            )
        busiest = self.symbol(COUNT - 1, (1 << self.bits) - 1)
        compile_profile(profile, self.firmware, self.table(busiest))

    def check_boards(self) -> None:
        """Raise if a live board would refuse either end's ramp, and warn of what may keep the link down."""
        profile = self.profile
        raised_hz = self.listening(self.firmware).frequency_offset_hz[0]
        ends = (
            profile,
            replace(profile, start_frequency_hz=profile.start_frequency_hz + raised_hz).quantised(),
        )
        for end, whose in zip(
            ends, ("", f", {raised_hz / 1e6:.1f} MHz higher for the listener,"), strict=True
        ):
            if problems := check(end):
                raise ConfigError(
                    f"{profile.name}{whose} breaks the rules of {profile.board.name}: "
                    + "; ".join(map(str, problems))
                )
        if profile.trigger != "hardware":
            return  # a board on its own
        if self.pilot.clock_ppm is None and self.clock_ppm < _USUAL_PPM:
            log.warning(
                "%s keeps the beat in the IF band only with crystals within %.1f ppm, and two kits may differ by "
                "%g; the shipped link profiles have a lower slope and a shorter frame",
                *(profile.name, self.clock_ppm, _USUAL_PPM),
            )
        if self.period == PILOT_PERIOD and len(profile.mimo.pattern[0].tx) > 1:
            log.warning(
                "in some directions the TX of %s may cancel in a chirp that the link needs; TDM has none such",
                profile.name,
            )

    @property
    def settings(self) -> LinkSettings:
        """The profile's ``[link]`` table."""
        assert self.profile.link is not None
        return self.profile.link

    @cached_property
    def pilot(self) -> PilotSettings:
        """The profile's ``[link.pilot]`` table, or its defaults."""
        return self.settings.pilot or PilotSettings()

    @cached_property
    def firmware(self) -> Firmware:
        """The sender's firmware."""
        return get_firmware(self.pilot.firmware or best_firmware(self.profile))

    @property
    def changes_live(self) -> bool:
        """Whether symbols change through four profiles while the radar runs, or else by a restart."""
        return bool(self.firmware.image.control.live_commands)

    @property
    def delay_only(self) -> bool:
        """Whether the delay carries all the data."""
        return self.pilot.mode == "delay"

    @property
    def period(self) -> int:
        """Chirps after which both the pilots and the TX pattern repeat."""
        return math.lcm(PILOT_PERIOD, self.profile.mimo.period)

    @cached_property
    def shifter_steps(self) -> int:
        """Phases that the link gives one chirp against another: all that the firmware can, or only one."""
        return 1 if self.delay_only else self.firmware.image.control.phase_steps(self.profile.board)

    @cached_property
    def doppler_steps(self) -> int:
        """The number of Doppler shifts. A ramp must repeat within the profiles, or within a phase table."""
        control = self.firmware.image.control
        most = min(self.shifter_steps, control.phase_period or 2, 32) // self.settings.doppler_spacing
        loops = {steps: math.lcm(steps, self.period) for steps in (2, 4, 8, 16, 32) if steps <= most}
        fitting = (n for n, loop in loops.items() if loop <= MAX_ENTRIES and self.profile.chirps % loop == 0)
        return max(fitting, default=1)

    @cached_property
    def rings_db(self) -> tuple[int, ...]:
        """The back-off of each ring. It belongs to a profile, so more than one ring takes several profiles."""
        if self.delay_only or self.firmware.image.control.profiles < PILOT_PERIOD:
            return (0,)
        return _RINGS[max(self.settings.qam_order, 16 if self.shifter_steps == 1 else 4)]

    @property
    def phases(self) -> int:
        """The number of points on each ring of the constellation."""
        return min(self.settings.qam_order // len(self.rings_db), self.shifter_steps, _MOST_PHASES)

    @property
    def points(self) -> Complex:
        """The constellation, with the axis (label)."""
        return ring_points(self.phases, self.rings_db)

    @property
    def bin_hz(self) -> float:
        """The beat frequency of one range bin."""
        return 1 / self.profile.sampling_s

    @cached_property
    def step_hz(self) -> float:
        """The start-frequency offset of one unit of delay.

        A synthesiser's phase runs on from chirp to chirp, so an offset df turns each later chirp by df x chirp
        period. With ``delay_step = "cycles"`` the step is the least that is a range bin or more and makes that
        a whole number of cycles. Otherwise, and where no phase is read, it is one range bin.
        """
        if self.delay_only or self.pilot.delay_step != "cycles":
            return self.bin_hz
        period_s = self.profile.chirp_period_s
        return math.ceil(period_s * self.bin_hz - 1e-9) / period_s

    @property
    def step_bins(self) -> float:
        """``step_hz`` in range bins."""
        return self.step_hz / self.bin_hz

    @cached_property
    def band_hz(self) -> tuple[float, float]:
        """The beats that are clear of the high-pass filters and of the anti-alias filter."""
        board, (first, second) = self.profile.board, self.profile.hpf_codes
        low = 2 * max(board.hpf1_corners_hz[first], board.hpf2_corners_hz[second])
        return low, min(0.9 * self.profile.range_bins * self.bin_hz, board.if_bandwidth_hz)

    @property
    def walk_hz_per_ppm(self) -> float:
        """How far the beat moves from the start of a frame to its end."""
        return 1e-6 * self.profile.slope_hz_per_s * self.profile.chirps * self.profile.chirp_period_s

    @property
    def swing_hz_per_ppm(self) -> float:
        """How far the beat is off at the end of a frame."""
        return 1e-6 * self.profile.centre_frequency_hz + self.walk_hz_per_ppm

    @property
    def _path_hz(self) -> float:
        return self.profile.slope_hz_per_s * self.pilot.reach_m / LIGHT_SPEED_MPS

    def _delay(self, step: int) -> int:
        """A delay in units of ``step_hz``: step 0 is the rest, and the others are data."""
        return _REST_DELAY + step * self.settings.delay_spacing

    def _ppm_left(self, delay_bits: int) -> float:
        jitter_hz = 2 * JITTER_SIGMAS * self.pilot.jitter_ns * 1e-9 * self.profile.slope_hz_per_s
        used_hz = jitter_hz + self._path_hz + self._delay(COUNT << delay_bits) * self.step_hz
        return (self.band_hz[1] - self.band_hz[0] - used_hz) / (2 * self.swing_hz_per_ppm)

    @cached_property
    def delay_bits(self) -> int:
        """The data bits in the delay. They take what the crystals, the jitter and the path leave of the IF band."""
        asked = self.pilot.clock_ppm
        wanted = _USUAL_PPM if asked is None else asked
        fitting = [bits for bits in range(16) if self._ppm_left(bits) >= wanted]
        if asked is None:
            fitting += [bits for bits in range(_DELAY_BITS_BEFORE_PPM + 1) if self._ppm_left(bits) > 0]
        if fitting:
            return max(fitting)
        (low, high), left = self.band_hz, self._ppm_left(0)
        raise ConfigError(
            f"the sender's beat would leave the {(high - low) / 1e6:.2f} MHz of usable IF band: +-{wanted:g} ppm "
            f"take {2 * wanted * self.swing_hz_per_ppm / 1e6:.2f} MHz, and a path of {self.pilot.reach_m:g} m "
            f"with {self.pilot.jitter_ns:g} ns of jitter leaves room for "
            f"{f'+-{left:.1f} ppm' if left > 0 else 'none'}. Lower the slope, shorten the frame, sample "
            "faster, or ask for less in [link.pilot]"
        )

    @property
    def clock_ppm(self) -> float:
        """The difference between the crystals up to which every beat stays in the band."""
        return self._ppm_left(self.delay_bits)

    @cached_property
    def delays(self) -> list[int]:
        """Every delay in use, in units of ``step_hz``, the rest's first."""
        return [self._delay(step) for step in range((COUNT << self.delay_bits) + 1)]

    @property
    def pilot_beat_hz(self) -> float:
        """Where the listener puts the pilots of a sender with no distance and no clock error."""
        return (sum(self.band_hz) - self._path_hz - self.delays[-1] * self.step_hz) / 2

    @property
    def fields(self) -> tuple[int, int, int]:
        """Bits of the delay, of the Doppler ramp and of the point."""
        return self.delay_bits, self.doppler_steps.bit_length() - 1, len(self.points).bit_length() - 1

    @cached_property
    def bits(self) -> int:
        """The data bits of one symbol."""
        return sum(self.fields)

    @cached_property
    def packet_symbols(self) -> int:
        """The symbols of one packet, with its header and parity and without the rests."""
        return -(-8 * (self.pilot.payload_bytes + OVERHEAD_BYTES + self.settings.parity_bytes) // self.bits)

    @cached_property
    def framing(self) -> Framing:
        """What turns a packet's bytes into one number for each symbol, and back."""
        return Framing([self.bits] * self.packet_symbols, self.settings.parity_bytes)

    @cached_property
    def rest(self) -> Symbol:
        """Sent between packets. It marks their start, and shows the phase of each profile and TX."""
        return self.make(_REST_DELAY, 0, 0)

    def make(self, delay: int, doppler_step: int, label: int) -> Symbol:
        """Build a symbol from its three parts.

        Args:
            delay: In units of ``step_hz``; one of ``delays``.
            doppler_step: The phase ramp, in units of 1 / ``doppler_steps`` cycle a chirp.
            label: An index into ``points``.
        """
        doppler = doppler_step * self.profile.chirps // self.doppler_steps
        return Symbol(delay, doppler, (complex(self.points[label]),))

    def symbol(self, sequence_number: int, value: int) -> Symbol:
        """The symbol that carries one number.

        Args:
            sequence_number: The symbol's position in its packet, from 0.
            value: The data, from 0 to 2 ** ``bits`` - 1.
        """
        value, label = divmod(value, len(self.points))
        delay, doppler_step = divmod(value, self.doppler_steps)
        return self.make(self._delay(1 + delay * COUNT + sequence_number % COUNT), doppler_step, label)

    def value(self, symbol: Symbol) -> tuple[int, int]:
        """The inverse of ``symbol``: the sequence number modulo ``COUNT``, and the number."""
        delay, count = divmod(self.delays.index(symbol.delay) - 1, COUNT)
        value = delay * self.doppler_steps + symbol.doppler * self.doppler_steps // self.profile.chirps
        return count, value * len(self.points) + int(nearest_label(symbol.qam[0], self.points))

    def symbols(self, message: bytes, number: int = 0) -> Iterator[Symbol]:
        """A message's packets, each after two rests. ``number`` tells it from its neighbours."""
        return (one for packet in self.framing.codec.encode(message, number) for one in self._carry(packet))

    def _carry(self, packet: bytes) -> list[Symbol]:
        return [self.rest] * _RESTS + [
            self.symbol(*item) for item in enumerate(self.framing.spread([packet]))
        ]

    def symbol_count(self, message: bytes) -> int:
        """How many symbols a message takes, rests included. Raises for one that is too long."""
        return self.framing.codec.count(message) * (_RESTS + self.packet_symbols)

    def gains(self, symbol: Symbol) -> Complex:
        """The complex factor of each chirp, with the axis (chirp). The outer ring is full power."""
        chirp = np.arange(self.profile.chirps)
        ramp = np.exp(2j * np.pi * (symbol.doppler * chirp % len(chirp)) / len(chirp))
        return np.where(chirp % PILOT_PERIOD >= 2, ramp * symbol.qam[0] / abs(self.points[0]), 1.0)

    def table(self, symbol: Symbol) -> ChirpTable:
        """The sender's chirps. No offset is negative, as the ramp may start at the edge of the chip's band."""
        profile = self.profile
        table = scaled(profile, ChirpTable.plain(profile), self.gains(symbol)[:, None], 1.0)
        steps = symbol.delay * (np.arange(profile.chirps) % PILOT_PERIOD > 0) - self.delays[-1]
        return delayed(profile, table, steps * self.step_bins)

    def listening(self, firmware: Firmware) -> ChirpTable:
        """The chirps of a listener that runs ``firmware``. Their start frequency puts the beat in band.

        Args:
            firmware: The listener's own. If it cannot turn every TX off, they get the greatest back-off.
        """
        table = ChirpTable.plain(self.profile)
        table = delayed(
            self.profile, table, -self.delays[-1] * self.step_bins - self.pilot_beat_hz / self.bin_hz
        )
        if firmware.image.control.can_mute:
            return replace(table, enable=np.zeros_like(table.enable))
        return replace(
            table, backoff_db=np.full(table.enable.shape, float(self.profile.board.max_backoff_db))
        )
