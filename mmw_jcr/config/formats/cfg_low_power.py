"""The ``.cfg`` of TI's low-power xWRL radars (MMWAVE-L-SDK 5 and 6), which have one chirp shape and bursts."""

import re
from dataclasses import dataclass, field

from mmw_jcr.config.boards.board import BETWEEN_BANDS_HZ, Board
from mmw_jcr.config.formats.base import Config, ConfigFormat, ConfigText, from_setup
from mmw_jcr.config.formats.cfg_antennas import calibration_line, read_antennas
from mmw_jcr.config.formats.cfg_lines import Command, refuse_misspelt, split_cfg
from mmw_jcr.config.formats.chip_setup import Setup, bits_of
from mmw_jcr.config.formats.profile_toml import default_layout
from mmw_jcr.config.mimo import Chirp, Mimo
from mmw_jcr.config.profile import Profile
from mmw_jcr.errors import ConfigError

_USAGE = {
    "channelCfg": "RX mask, TX mask, 0",
    "chirpComnCfg": "rate divider, output bits, filter, samples, TX pattern, ramp end, high-pass",
    "chirpTimingCfg": "idle, samples skipped, TX start, slope, start",
    "frameCfg": "chirps a burst, accumulation, burst period, bursts, frame period, frames",
}
# The xWRL6844's demo gives each antenna two bits of its masks.
_RX_BITS, _TX_BITS = (0x01, 0x08, 0x10, 0x80), (0x03, 0x0C, 0x30, 0xC0)
_TOGETHER, _TDM, _BPM = 0, 1, 4
_ALL_16_BITS = 5


@dataclass
class LowPowerSetup(Setup):
    """The last command of each name. Its meaning depends on the board, so ``build`` does the reading."""

    last: dict[str, Command] = field(default_factory=dict)

    def is_60_ghz(self) -> bool:
        return self.last["chirpTimingCfg"].number(4) * 1e9 < BETWEEN_BANDS_HZ

    def is_low_power(self) -> bool:
        return True

    def traits(self) -> set[str]:
        return super().traits() | {f"RX mask {self.rx_mask}"}

    def antennas_on(self, rx_count: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The TX and the RX that the masks enable, on a chip with so many RX."""
        tx_mask = self.tx_mask or 0
        tx = tuple(n for n, bits in enumerate(_TX_BITS) if tx_mask & bits == bits)
        rx = tuple(n for n, bits in enumerate(_RX_BITS) if self.rx_mask & bits)
        if rx_count == len(_RX_BITS) and (_mask(tx, _TX_BITS), _mask(rx, _RX_BITS)) == (
            tx_mask,
            self.rx_mask,
        ):
            return tx, rx
        return bits_of(tx_mask), bits_of(self.rx_mask)

    def build(self, name: str, board: Board, shifter_sign: int) -> tuple[Profile, ...]:
        common, timing, frame = (self.last[one] for one in ("chirpComnCfg", "chirpTimingCfg", "frameCfg"))
        tx, rx = self.antennas_on(len(board.rx_positions))
        if max(tx, default=0) >= len(board.tx_positions) or max(rx) >= len(board.rx_positions):
            raise self.last["channelCfg"].error(
                f"enables antennas that {board.name} lacks; name the right board"
            )
        mimo, bursts = _pattern(common, tx), frame.integer(3, 1)
        loops, spare = divmod(frame.integer(0, 1) * bursts, len(mimo.pattern))
        if spare:
            raise frame.error(
                f"gives a number of chirps that the {len(mimo.pattern)} TX cannot share equally"
            )
        rate_hz = board.adc_clock_hz / common.integer(0, 1, 255)
        gain_db, backoff_db = board.rx_gain_range_db[1], 0
        if (factory := self.last.get("factoryCalibCfg")) and len(factory.words) > 3:
            gain_db, backoff_db = factory.integer(2), factory.integer(3)
        bits = 16 if common.integer(1, 0, _ALL_16_BITS) == _ALL_16_BITS else 12
        values = {
            "start_frequency_hz": _truncated(timing.number(4) * 1e9, board.frequency_step_hz),
            "slope_hz_per_s": _truncated(timing.number(3) * 1e12, board.slope_step_hz_per_s),
            "idle_s": _truncated(timing.number(0) / 1e6, 100e-9),
            "adc_start_s": timing.integer(1) / rate_hz,
            "ramp_end_s": _truncated(common.number(5) / 1e6, 100e-9),
            "tx_start_s": _truncated(timing.number(2) / 1e6, 20e-9),
            "burst_period_s": _truncated(frame.number(2) / 1e6, 100e-9),
            "frame_period_s": _truncated(frame.number(4) / 1e3, 25e-9),
            "samples": common.integer(3, 1),
            "adc_bits": bits,
            "hpf_codes": (common.integer(6, 0, 3),) * 2,
            "accumulation": max(frame.integer(1), 1),
            "frames": frame.integer(5),
        }
        try:
            profile = Profile(
                name=name,
                board=board,
                sample_rate_hz=rate_hz,
                mimo=mimo,
                loops=loops,
                bursts=bursts,
                rx=rx,
                sampling="real",
                layout=default_layout(board, bits).model_copy(update=self.layout),
                tx_backoff_db=(backoff_db,) * len(board.tx_positions),
                rx_gain_db=gain_db,
                trigger="hardware" if self.hardware_trigger else "software",
                **values,  # type: ignore[arg-type]
            )
            return (profile.quantised(),)
        except ConfigError as error:
            raise ConfigError(f"{frame.where}: {error}") from None


def _mask(antennas: tuple[int, ...], bits: tuple[int, ...]) -> int:
    return sum(bits[one] for one in antennas)


def _truncated(value: float, step: float) -> float:
    # The nudge undoes the rounding in a value that is an exact multiple of its step.
    return int(value / step * (1 + 1e-12)) * step


def _pattern(common: Command, tx: tuple[int, ...]) -> Mimo:
    pattern = common.integer(4)
    if pattern not in (_TOGETHER, _TDM, _BPM):
        raise common.error(f"has the TX pattern {pattern}; only 0 (together), 1 (TDM) and 4 (BPM) are known")
    if pattern == _TOGETHER or len(tx) < 2:
        return Mimo((Chirp(tx),))
    if pattern == _BPM and len(tx) > 2:
        raise common.error(f"asks for BPM on {len(tx)} TX, whose code is not known; use TDM, or two TX")
    return Mimo.tdm(tx) if pattern == _TDM else Mimo.ddm(tx, 2)


def _note_rdif(setup: Setup, command: Command) -> None:
    """``adcLogging`` may go on with side band, swizzle and scrambler. If it does, a missing swizzle is 0."""
    if len(command.words) > 1 and command.integer(0) == 1:
        side_band, swizzle, scrambler = (
            command.integer(n, 0, 3) if command.words[n:] else 0 for n in (1, 2, 3)
        )
        setup.layout["rdif_swizzle"] = swizzle
        if side_band or scrambler:
            setup.warn(f"{command.where}: captures made with the side band or the scrambler cannot be read")


def _read(file: ConfigText) -> Config:
    setup = LowPowerSetup(sampling="real")
    commands, comments = split_cfg(file.text, file.path, setup.warn)
    refuse_misspelt(commands, (*_USAGE, "factoryCalibCfg"))
    setup.last = last = {command.name: command for command in commands}
    for name, usage in _USAGE.items():
        if name not in last:
            raise ConfigError(
                f"{commands[-1].where if commands else file.path}: the file ends without {name}"
            )
        last[name].expect(usage)
    if len({command.words for command in commands if command.name == "chirpComnCfg"}) > 1:
        setup.warn(
            f"{last['chirpComnCfg'].where}: the file holds several configurations; this last one is used"
        )
    setup.rx_mask, setup.tx_mask = (
        last["channelCfg"].integer(0, 1, 255),
        last["channelCfg"].integer(1, 0, 255),
    )
    if (start := last.get("sensorStart")) and start.words:
        if start.integer(0, 0, 4) == 4:
            raise start.error("4 is a continuous wave, which has no chirps or frames")
        setup.hardware_trigger = start.integer(0) > 1
    if (shift := last.get("apllFreqShiftEn")) and shift.words[:1] == ("1",):
        setup.warn(
            f"{shift.where}: the shifted clock is not allowed for, so ranges and speeds may be 1 % out"
        )
    if command := last.get("adcLogging"):
        _note_rdif(setup, command)
    setup.note_clues(last, comments)
    four_rx = setup.rx_mask > 7 or setup.tx_mask > 3 or "cfarProcCfg" in last
    rx_count = len(file.board.rx_positions) if file.board else 3 + four_rx
    senders, receivers = setup.antennas_on(rx_count)
    used = [(tx, rx) for tx in senders for rx in receivers]
    setup.antennas = read_antennas(last, used, setup.warn, rx_count=rx_count)
    return from_setup(setup, file, tuple(map(str, commands)))


def low_power_lines(profile: Profile) -> list[str]:
    """The commands that give an xWRL board this profile's chirps, frames, gain and calibration.

    The firmware also needs the lines of its own processing, and ``sensorStart``.

    Raises:
        ConfigError: The commands cannot express the profile.
    """
    board, mimo, tx = profile.board, profile.mimo, tuple(sorted(profile.mimo.tx))
    patterns = {Mimo.tdm(tx): _TDM, Mimo((Chirp(tx),)): _TOGETHER}
    patterns |= {Mimo.ddm(tx, 2): _BPM} if len(tx) == 2 else {}
    if mimo not in patterns or profile.is_complex or len(set(profile.tx_backoff_db)) > 1:
        raise ConfigError(
            f"{board.name} takes real samples, one back-off for all TX, and its TX together, in rising order "
            "or as a BPM pair"
        )
    paired = len(board.rx_positions) == len(_RX_BITS)
    rx_bits, tx_bits = (_RX_BITS, _TX_BITS) if paired else ((1, 2, 4), (1, 2))
    # Each value lies a little over its code, since the firmware truncates.
    slope = profile.slope_hz_per_s * (1 + board.slope_step_hz_per_s / abs(profile.slope_hz_per_s) / 2)
    start_hz = profile.start_frequency_hz + board.frequency_step_hz / 2
    slow_time, backoff_db = profile.slow_time, max(profile.tx_backoff_db, default=0)
    burst_s = profile.burst_period_s or slow_time.burst_s + board.burst_gap_s
    return [
        f"channelCfg {_mask(profile.rx, rx_bits)} {_mask(tx, tx_bits)} 0",
        f"chirpComnCfg {round(board.adc_clock_hz / profile.sample_rate_hz)} "
        f"{_ALL_16_BITS if profile.adc_bits == 16 else 0} 0 {profile.samples} {patterns[mimo]} "
        f"{profile.ramp_end_s * 1e6:.1f} {profile.hpf_codes[0]}",
        f"chirpTimingCfg {profile.idle_s * 1e6:.1f} {round(profile.adc_start_s * profile.sample_rate_hz)} "
        f"{profile.tx_start_s * 1e6:.2f} {slope / 1e12:.3f} {start_hz / 1e9:.4f}",
        f"frameCfg {slow_time.chirps_per_burst} {profile.accumulation if profile.accumulation > 1 else 0} "
        f"{burst_s * 1e6:.1f} {profile.bursts} {profile.frame_period_s * 1e3:.12g} {profile.frames}",
        calibration_line(profile, len(board.tx_positions)),
        f"factoryCalibCfg 0 0 {profile.rx_gain_db:.0f} {backoff_db:.0f} 0x1ff000",
    ]


_OWN_COMMAND = re.compile(r"^[ \t\"']*chirp(?:Comn|Timing)Cfg\b", re.MULTILINE)
LOW_POWER_CFG = ConfigFormat(
    "xWRL .cfg", lambda file: bool(_OWN_COMMAND.search(file.text)), _read, {".cfg": 10}
)
