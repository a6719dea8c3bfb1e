"""The profile document: the TOML file that people edit, also stored as JSON in a recording."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from mmw_jcr.config.boards.board import Board, Mixer
from mmw_jcr.config.boards.board_file import board_document, build_board
from mmw_jcr.config.boards.catalogue import SHIPPED_BOARDS, is_shipped, load_board
from mmw_jcr.config.channels import StatedCalibration
from mmw_jcr.config.documents import Section
from mmw_jcr.config.layout import Layout
from mmw_jcr.config.limits import MAX_CHIRPS, MAX_PATTERN, MAX_SAMPLES, MAX_SUBFRAMES
from mmw_jcr.config.link_settings import LinkSettings
from mmw_jcr.config.mimo import Chirp, Mimo, Scheme
from mmw_jcr.config.profile import Profile, Sampling, nearest
from mmw_jcr.errors import ConfigError

# The IWR6843AOP is not among them, since a reader of version 1 does not know its signs.
_VERSION_1_BOARDS = (
    *("awr1642boost", "awr1843boost", "awr1843aop", "iwr6843isk"),
    *("awr2944evm", "awr2243boost", "iwr1443boost", "paper"),
)
_AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
_HpfCode = Annotated[int, Field(ge=0, le=3)]
_Antennas = Annotated[tuple[int, ...], Field(max_length=MAX_PATTERN)]
# Far wider than any hardware rule; they only keep the arithmetic finite.
_Number = Annotated[float, Field(ge=-1e12, le=1e12)]
_Positive = Annotated[float, Field(ge=1e-6, le=1e9)]
_Time = Annotated[float, Field(ge=0, le=1e9)]


class _Ramp(Section):
    start_ghz: _Positive
    slope_mhz_per_us: _Number
    idle_us: _Time
    adc_start_us: _Time
    ramp_end_us: _Positive
    tx_start_us: _Number = 0.0
    tx_backoff_db: tuple[_Number, ...] = ()


class _Adc(Section):
    samples: int = Field(gt=0, le=MAX_SAMPLES)
    rate_msps: _Positive
    sampling: Annotated[Sampling, _AnyCase] = "complex"
    bits: Literal[12, 14, 16] = 16
    rx: _Antennas | None = None
    gain_db: _Number = 30.0
    hpf_codes: tuple[_HpfCode, _HpfCode] = (0, 0)
    mixer: Mixer | None = None


class _Chirp(Section):
    tx: _Antennas
    phase_deg: tuple[_Number, ...] = ()
    frequency_offset_hz: _Number = 0.0


class _Mimo(Section):
    scheme: Annotated[Scheme, _AnyCase] = "tdm"
    tx: _Antennas = (0,)
    sub_bands: int | None = Field(default=None, ge=2, le=512)
    chirps: tuple[_Chirp, ...] = ()
    beacon_period: int = Field(default=0, ge=0, lt=2**31)

    def build(self) -> Mimo:
        if (self.scheme == "custom") != bool(self.chirps):
            raise ConfigError('[[mimo.chirps]] and mimo.scheme = "custom" go together')
        if self.sub_bands is not None and self.scheme != "ddm":
            raise ConfigError('mimo.sub_bands needs mimo.scheme = "ddm"')
        if self.scheme == "custom":
            return Mimo(
                tuple(
                    Chirp(
                        chirp.tx, tuple(phase / 360 for phase in chirp.phase_deg), chirp.frequency_offset_hz
                    )
                    for chirp in self.chirps
                )
            )
        if self.scheme == "tdm":
            return Mimo.tdm(self.tx)
        if not 2 <= len(self.tx) <= (2 if self.scheme == "bpm" else 16):
            raise ConfigError(f"BPM takes two TX and DDM at least two, but mimo.tx has {len(self.tx)}")
        return Mimo.ddm(self.tx, self.sub_bands or len(self.tx))


class _Frame(Section):
    loops: int = Field(gt=0, le=MAX_CHIRPS)
    period_ms: _Positive | None = None  # absent: frames follow back to back
    count: int = Field(default=0, ge=0, lt=2**63)
    trigger: Literal["software", "hardware"] = "software"
    trigger_delay_us: _Time = 0.0
    bursts: int = Field(default=1, gt=0, le=MAX_CHIRPS)
    burst_period_us: _Time = 0.0
    accumulation: int = Field(default=1, gt=0, le=MAX_CHIRPS)


class ProfileFile(Section):
    """The profile document. Version 2 adds bursts, a ``[calibration]`` table, and a whole ``[board]``."""

    format_version: Literal[1, 2] = 1
    board: str | dict[str, Any]
    ramp: _Ramp
    adc: _Adc
    mimo: _Mimo = Field(default_factory=_Mimo)
    frame: _Frame
    layout: Layout | None = None
    link: LinkSettings | None = None
    calibration: StatedCalibration | None = None

    def _own_board(self, name: str, folder: Path | str) -> Board:
        if isinstance(self.board, str):
            return load_board(self.board, folder)
        return build_board(self.board, name[:80], SHIPPED_BOARDS, "the board table")

    def build(self, name: str, board: Board | None = None, folder: Path | str = "") -> Profile:
        """The quantised Profile, for ``board`` if one is given. A board file's path starts at ``folder``."""
        board = board or self._own_board(name, folder)
        ramp, adc, frame, mimo = self.ramp, self.adc, self.frame, self.mimo.build()
        back_to_back_s = frame.loops * len(mimo.pattern) * (ramp.idle_us + ramp.ramp_end_us) / 1e6
        back_to_back_s = max(back_to_back_s * frame.accumulation, frame.bursts * frame.burst_period_us / 1e6)
        stated = self.layout.model_dump(exclude_unset=True) if self.layout else {}
        exact = Profile(
            name=name,
            board=board,
            start_frequency_hz=ramp.start_ghz * 1e9,
            slope_hz_per_s=ramp.slope_mhz_per_us * 1e12,
            idle_s=ramp.idle_us / 1e6,
            adc_start_s=ramp.adc_start_us / 1e6,
            ramp_end_s=ramp.ramp_end_us / 1e6,
            tx_start_s=ramp.tx_start_us / 1e6,
            tx_backoff_db=ramp.tx_backoff_db,
            samples=adc.samples,
            sample_rate_hz=adc.rate_msps * 1e6,
            sampling=adc.sampling,
            adc_bits=adc.bits,
            rx=tuple(range(len(board.rx_positions)) if adc.rx is None else sorted(adc.rx)),
            rx_gain_db=adc.gain_db,
            hpf_codes=adc.hpf_codes,
            mixer_override=adc.mixer,
            mimo=mimo,
            beacon_period=self.mimo.beacon_period,
            loops=frame.loops,
            frame_period_s=frame.period_ms / 1e3 if frame.period_ms else back_to_back_s,
            frames=frame.count,
            trigger=frame.trigger,
            trigger_delay_s=frame.trigger_delay_us / 1e6,
            layout=default_layout(board, self.adc.bits).model_copy(update=stated),
            link=self.link,
            calibration=self.calibration,
            bursts=frame.bursts,
            burst_period_s=frame.burst_period_us / 1e6,
            accumulation=frame.accumulation,
        )
        if board.ideal:
            return exact
        return replace(
            exact.quantised(),
            start_frequency_hz=_on_grid(exact.start_frequency_hz, board.frequency_step_hz, board),
            slope_hz_per_s=_on_grid(exact.slope_hz_per_s, board.slope_step_hz_per_s, board),
        )


class SubframesFile(Section):
    """Several profile documents that are sent in turn."""

    format_version: Literal[1, 2] = 1
    subframes: tuple[ProfileFile, ...] = Field(min_length=1, max_length=MAX_SUBFRAMES)


def _on_grid(value: float, step: float, board: Board) -> float:
    """The nearest allowed code. An exact odd code stays: it describes a capture that was made with it."""
    exact = abs(value / step - round(value / step)) < 1e-4
    return nearest(value, 2 * step if board.even_codes and not exact else step)


def default_layout(board: Board, adc_bits: int = 12) -> Layout:
    """The wire order that a board usually gives: the demo's on two lanes, mmWave Studio's on four."""
    # These chips have no LVDS. Their radar data interface (RDIF) carries 12 bits, so wider samples came over SPI.
    if board.chip in ("IWRL6432", "IWRL1432") and adc_bits == 12:
        return Layout(lanes=4, interleaved=True, rdif=True)
    return Layout() if board.lanes == 2 else Layout(lanes=4, q_first=False, interleaved=True)


def format_version(profiles: Sequence[Profile]) -> Literal[1, 2]:
    """The lowest version that can hold these profiles, so that older releases open all that they can."""
    fits_version_1 = (
        is_shipped(one.board)
        and one.board.name in _VERSION_1_BOARDS
        and not (one.calibration or one.burst_period_s or one.layout.rdif)
        and not (one.link and one.link.needs_version_2)
        for one in profiles
    )
    return 1 if all(fits_version_1) else 2


def as_simulated_in_version_1(profile: Profile) -> Profile:
    """The profile for samples that a simulator put in a version 1 recording. It inverted no antenna."""
    return replace(profile, board=replace(profile.board, tx_signs=(), rx_signs=()))


def to_document(profile: Profile) -> dict[str, Any]:
    """The document that loads as ``profile`` again."""

    def scaled(value: float, factor: float) -> float:
        return value * factor if profile.board.ideal else float(f"{value * factor:.15g}")

    adc = {
        "samples": profile.samples,
        "rate_msps": scaled(profile.sample_rate_hz, 1e-6),
        "sampling": profile.sampling,
        "bits": profile.adc_bits,
        "rx": list(profile.rx),
        "gain_db": profile.rx_gain_db,
        "hpf_codes": list(profile.hpf_codes),
    }
    has_rdif = profile.layout.rdif or default_layout(profile.board).rdif
    bursts = {
        "bursts": profile.bursts,
        "burst_period_us": scaled(profile.burst_period_s, 1e6),
        "accumulation": profile.accumulation,
    }
    return {
        "format_version": format_version([profile]),
        "board": profile.board.name if is_shipped(profile.board) else board_document(profile.board),
        "ramp": {
            "start_ghz": scaled(profile.start_frequency_hz, 1e-9),
            "slope_mhz_per_us": scaled(profile.slope_hz_per_s, 1e-12),
            "idle_us": scaled(profile.idle_s, 1e6),
            "adc_start_us": scaled(profile.adc_start_s, 1e6),
            "ramp_end_us": scaled(profile.ramp_end_s, 1e6),
            "tx_start_us": scaled(profile.tx_start_s, 1e6),
            "tx_backoff_db": list(profile.tx_backoff_db),
        },
        "adc": adc | ({"mixer": profile.mixer_override} if profile.mixer_override else {}),
        "mimo": _mimo_document(profile.mimo) | {"beacon_period": profile.beacon_period},
        "frame": {
            "loops": profile.loops,
            "period_ms": scaled(profile.frame_period_s, 1e3),
            "count": profile.frames,
            "trigger": profile.trigger,
            "trigger_delay_us": scaled(profile.trigger_delay_s, 1e6),
            **(bursts if profile.board.is_low_power or profile.burst_period_s else {}),
        },
        "layout": profile.layout.model_dump(exclude=None if has_rdif else {"rdif", "rdif_swizzle"}),
        **({"link": profile.link.model_dump(exclude_none=True)} if profile.link else {}),
        **({"calibration": profile.calibration.model_dump(mode="json")} if profile.calibration else {}),
    }


def to_toml(profiles: Sequence[Profile], layout_keys: Collection[str] = ()) -> str:
    """The text of a profile file. Of the layout it has only those keys: a default would pass for a fact."""
    import tomli_w

    documents = [to_document(profile) for profile in profiles]
    for document in documents:
        layout = {key: value for key, value in document.pop("layout").items() if key in layout_keys}
        document.update({"layout": layout} if layout else {})
    several = {"format_version": format_version(profiles), "subframes": documents}
    text = tomli_w.dumps(several if documents[1:] else documents[0])
    return re.sub(r"\[\n([-+\d\s.,e]*),\n\s*\]", lambda found: f"[{' '.join(found[1].split())}]", text)


def _mimo_document(mimo: Mimo) -> dict[str, Any]:
    if mimo.scheme == "tdm" and mimo == Mimo.tdm(order := [chirp.tx[0] for chirp in mimo.pattern]):
        return {"scheme": "tdm", "tx": order}
    if mimo.bands and mimo == Mimo.ddm(mimo.tx, mimo.period):
        bands = {"sub_bands": mimo.period} if mimo.scheme == "ddm" else {}
        return {"scheme": mimo.scheme, "tx": list(mimo.tx), **bands}
    chirps = [
        {
            "tx": list(chirp.tx),
            "phase_deg": [phase * 360 for phase in chirp.phase_cycles],
            "frequency_offset_hz": chirp.frequency_offset_hz,
        }
        for chirp in mimo.pattern
    ]
    return {"scheme": "custom", "chirps": chirps}
