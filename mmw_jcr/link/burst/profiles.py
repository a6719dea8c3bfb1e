"""The profiles of the two ends: a sender's frame fitted to its firmware, and a listener with a slope of zero."""

import math
from dataclasses import replace

from mmw_jcr.config import LinkSettings, Mimo, Profile
from mmw_jcr.config.boards.board import EVM_TX_ORDER
from mmw_jcr.config.burst_settings import BurstMode, BurstSettings, SenderChirps
from mmw_jcr.config.rules import FRAME_GAP_S
from mmw_jcr.device.firmware.dialects import compile_profile
from mmw_jcr.device.firmware.table import Firmware, get_firmware
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.burst.plan import (
    LIVE_CHIRPS,
    LOWEST_STEPS,
    MOST_SWEEP_SHARE,
    SILENT_SLOTS,
    BurstPlan,
    burst_settings,
    sender_firmware,
)

_LISTENER_RATE_HZ = 10e6
_LISTENER_IDLE_S, _LISTENER_SETTLING_S, _LISTENER_END_S = 5e-6, 4e-6, 1e-6
_LONG_CHIRP_SAMPLES, _DEMO_SAMPLES, _DEMO_CHIRPS = 4096, 1024, 16
_SLIP_CHIRPS = 1.38  # of the listener's, by which its frame outlasts the sender's
_LIVE_FRAME_CHIRPS = 48
_LIVE_GAP_S = 8e-3  # TI asks for 1.2 ms for each profile that changes
_SHORT_TABLE_LOOPS = 4
_DDM_BANDS, _DDM_TABLE = 6, 25  # 25 frequencies fit one line, and each meets all six beams in turn
_MOST_BYTES_PER_S = 60e6


def _with_settings(profile: Profile, settings: BurstSettings) -> Profile:
    return replace(profile, link=LinkSettings(reference="burst", burst=settings))


def _band_hz(profile: Profile) -> float:
    """The IF band of a listener on the profile's board."""
    return min(_LISTENER_RATE_HZ, profile.board.max_complex_rate_hz or _LISTENER_RATE_HZ)


def without_wire(profile: Profile, firmware: str | None = None, mode: BurstMode | None = None) -> Profile:
    """``profile`` as the sender of a burst link. The ramp and the sampling stay, and the frame is fitted.

    Args:
        profile: Any profile of a real board.
        firmware: The sender's. By default it is the one that the profile names, or else the board's with the
            longest chirp table.
        mode: "fast" or "sensing". By default it is the profile's own, or else "fast".
    """
    profile = sender_profile(profile)
    given = burst_settings(profile)
    chosen = get_firmware(firmware) if firmware else sender_firmware(profile)
    settings = given.model_copy(update={"firmware": chosen.value, "mode": mode or given.mode})
    if given.table_chirps and (chosen, settings.mode) == (sender_firmware(profile), given.mode):
        return _with_settings(profile, settings)
    profile = replace(profile, trigger="software", trigger_delay_s=0.0, frames=0, beacon_period=0)
    step_ns = max(given.step_ns, round(80 * _LISTENER_RATE_HZ / _band_hz(profile)))
    steps = MOST_SWEEP_SHARE * profile.sampling_s / (step_ns * 1e-9) - LOWEST_STEPS + 1
    bits = min(given.bits_per_chirp, int(math.log2(max(steps, 16))))
    profile, table_chirps = _with_frame(profile, chosen, live=settings.mode == "sensing")
    changes = {"table_chirps": table_chirps, "step_ns": float(step_ns), "bits_per_chirp": bits}
    return _with_settings(profile, settings.model_copy(update=changes))


def _with_frame(profile: Profile, firmware: Firmware, *, live: bool) -> tuple[Profile, int]:
    """The profile with a frame of whole tables, and the length of a table.

    The TX take turns if the firmware allows it, since TX that send together cancel in some directions.
    """
    mimo, control = Mimo.tdm(profile.mimo.tx), firmware.image.control
    table_chirps = LIVE_CHIRPS if live else control.loop_chirps // mimo.period * mimo.period
    if not _takes_turns(profile, firmware):
        mimo, table_chirps = Mimo.ddm(EVM_TX_ORDER, _DDM_BANDS), _DDM_TABLE
    whole = math.lcm(table_chirps, mimo.period)
    if live:
        chirps, gap_s = whole * max(_LIVE_FRAME_CHIRPS // whole, 1), _LIVE_GAP_S
    elif control.can_mute:  # it processes nothing, so it needs no time between frames
        chirps, gap_s = whole, FRAME_GAP_S
    else:
        chirps = math.lcm(whole, _SHORT_TABLE_LOOPS * table_chirps)
        gap_s = chirps * profile.chirp_period_s
    repeats = next(
        n for n in range(1, chirps + 1) if chirps % (n * mimo.period) == 0 and chirps <= 255 * n * mimo.period
    )
    mimo = Mimo(mimo.pattern * repeats)  # a frame has at most 255 loops
    profile = replace(profile, mimo=mimo, loops=chirps // len(mimo.pattern))
    slots = max(
        chirps + max(2 * SILENT_SLOTS, math.ceil(gap_s / profile.chirp_period_s)),
        math.ceil(profile.frame_bytes / _MOST_BYTES_PER_S / profile.chirp_period_s),
    )
    return replace(profile, frame_period_s=slots * profile.chirp_period_s).quantised(), table_chirps


def _takes_turns(profile: Profile, firmware: Firmware) -> bool:
    """False only for a firmware that refuses one TX at a time and accepts the fixed DDM pattern."""

    def runs(mimo: Mimo) -> bool:
        try:
            return bool(compile_profile(replace(profile, mimo=mimo, loops=16), firmware))
        except ConfigError:
            return False

    return runs(Mimo.tdm(profile.mimo.tx)) or not runs(Mimo.ddm(EVM_TX_ORDER, _DDM_BANDS))


def listener_profile(plan: BurstPlan, firmware: Firmware) -> Profile:
    """The profile of a listener that runs ``firmware``: one RX, a slope of zero, and as few pauses as it allows.

    Firmware that processes nothing listens 95 % of the time. Its frame is a little longer than the sender's, so
    it is deaf to other chirps in each frame. The demos need half of the time for their own FFTs, and a TX.
    """
    sender, board, quiet = plan.profile, plan.profile.board, firmware.image.control.can_mute
    rate_hz = _band_hz(sender) * (1 if board.max_complex_rate_hz else 2)
    samples = _LONG_CHIRP_SAMPLES if quiet else _DEMO_SAMPLES * (1 if board.max_complex_rate_hz else 2)
    ramp_s = _LISTENER_SETTLING_S + samples / rate_hz + _LISTENER_END_S
    chirp_s = _LISTENER_IDLE_S + ramp_s
    period_s = (
        sender.frame_period_s + _SLIP_CHIRPS * chirp_s if quiet else (2 * _DEMO_CHIRPS + 0.38) * chirp_s
    )
    period_s = min(period_s, 255 * chirp_s)
    chirps = int((period_s - FRAME_GAP_S) / chirp_s) if quiet else _DEMO_CHIRPS
    profile = replace(
        sender,
        name=f"{sender.name} (listener)",
        start_frequency_hz=plan.listening_frequency_hz,
        slope_hz_per_s=0.0,
        idle_s=_LISTENER_IDLE_S,
        adc_start_s=_LISTENER_SETTLING_S,
        ramp_end_s=ramp_s,
        samples=samples,
        sample_rate_hz=rate_hz,
        sampling="complex" if board.max_complex_rate_hz else "real",
        mimo=Mimo.tdm([0]),
        loops=chirps,
        frame_period_s=period_s,
        rx=(0,),
        hpf_codes=(0, 0),
        tx_backoff_db=() if quiet else (float(board.max_backoff_db),) * len(board.tx_positions),
        link=LinkSettings(
            reference="burst", burst=plan.settings.model_copy(update={"sender": _described(sender)})
        ),
    ).quantised()
    if quiet:
        return profile
    for other in (profile, replace(profile, rx=(0, 1, 2, 3))):
        try:  # the demo for antennas on the package insists on all four RX
            compile_profile(other, firmware)
        except ConfigError:
            continue
        return other
    # What remains is the DDM demo, which needs two TX in every chirp.
    return replace(profile, mimo=Mimo.ddm((0, 2), 3), loops=4, frame_period_s=24.38 * chirp_s).quantised()


def _described(sender: Profile) -> SenderChirps:
    return SenderChirps(
        start_ghz=sender.start_frequency_hz / 1e9,
        slope_mhz_per_us=sender.slope_hz_per_s / 1e12,
        idle_us=round(sender.idle_s * 1e6, 6),
        adc_start_us=round(sender.adc_start_s * 1e6, 6),
        ramp_end_us=round(sender.ramp_end_s * 1e6, 6),
        samples=sender.samples,
        rate_msps=sender.sample_rate_hz / 1e6,
        tx=sender.mimo.tx if sender.mimo.bands else tuple(chirp.tx[0] for chirp in sender.mimo.pattern),
        sub_bands=sender.mimo.period if sender.mimo.bands else None,
        loops=sender.loops,
        period_ms=round(sender.frame_period_s * 1e3, 9),
    )


def sender_profile(profile: Profile) -> Profile:
    """The sender's chirps that a listener's profile describes. Any other profile is returned as it is."""
    settings = burst_settings(profile)
    if not (chirps := settings.sender):
        return profile
    return replace(
        _with_settings(profile, settings.model_copy(update={"sender": None})),
        start_frequency_hz=chirps.start_ghz * 1e9,
        slope_hz_per_s=chirps.slope_mhz_per_us * 1e12,
        idle_s=chirps.idle_us / 1e6,
        adc_start_s=chirps.adc_start_us / 1e6,
        ramp_end_s=chirps.ramp_end_us / 1e6,
        samples=chirps.samples,
        sample_rate_hz=chirps.rate_msps * 1e6,
        mimo=Mimo.ddm(chirps.tx, chirps.sub_bands) if chirps.sub_bands else Mimo.tdm(chirps.tx),
        loops=chirps.loops,
        frame_period_s=chirps.period_ms / 1e3,
    ).quantised()
