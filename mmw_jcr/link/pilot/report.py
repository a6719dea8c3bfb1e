"""The pilot link's budget, in words."""

from dataclasses import asdict

from mmw_jcr.link.base import LinkReport
from mmw_jcr.link.pilot.budget import PilotBudget, pilot_budget
from mmw_jcr.link.pilot.plan import PilotPlan


def report(plan: PilotPlan, range_m: float | None, bits_per_second: float | None) -> LinkReport:
    """What the plan's firmware can send. It raises if that falls short of the range or the rate."""
    plan.check_boards()
    fits = pilot_budget(plan)
    fits.require(range_m, bits_per_second)
    margin_db = fits.margin_db(range_m) if range_m else None
    rows = _modulation_rows(plan, fits) + _budget_rows(plan, fits)
    if margin_db is not None:
        rows.append(("Margin", f"{margin_db:.1f} dB at {range_m:g} m"))
    title = f"{plan.profile.name} on {fits.board} with {plan.firmware.label}"
    return LinkReport(title, rows, {**asdict(fits), "margin_db": margin_db})


def _steps(count: int, kind: str, why_none: str) -> str:
    return f"{count} steps {kind}" if count > 1 else f"none: {why_none}"


def _modulation_rows(plan: PilotPlan, fits: PilotBudget) -> list[tuple[str, str]]:
    no_shifter = "this chip has no phase shifter, and this firmware no 180 degree switch"
    one_ring = "link.qam_order is 4" if plan.changes_live else "pilots and data share one profile's back-off"
    if plan.delay_only:
        no_shifter = one_ring = "the link is in its delay-only mode"
    return [
        (
            "Delay",
            _steps(
                fits.delay_steps, f"of {fits.delay_step_hz / 1e3:.1f} kHz; two bits mark symbols' edges", ""
            ),
        ),
        (
            "Doppler",
            _steps(
                fits.doppler_steps,
                "of the chirp rate",
                no_shifter if fits.phase_steps == 1 else "link.doppler_spacing is too wide",
            ),
        ),
        ("Phase", _steps(fits.phase_steps, f"of {360 / fits.phase_steps:g} degrees", no_shifter)),
        (
            "Amplitude",
            _steps(fits.amplitude_steps, f"at {list(fits.ring_backoff_db)} dB of back-off", one_ring),
        ),
        (
            "Bits a symbol",
            f"{fits.delay_bits} in delay, {fits.doppler_bits} in Doppler, {fits.qam_bits} in the point",
        ),
    ]


def _budget_rows(plan: PilotPlan, fits: PilotBudget) -> list[tuple[str, str]]:
    change = "profileCfg while running" if plan.changes_live else "stop, configure, start"
    return [
        (
            "New symbol",
            f"{change}; every {fits.symbol_period_s:.3g} to {fits.slowest_symbol_period_s:.3g} s (estimated)",
        ),
        (
            "Bit rate",
            f"{fits.bits_per_second:.1f} bit/s at best, {fits.payload_bits_per_second:.1f} after coding",
        ),
        (
            "Crystals",
            f"within +-{fits.max_clock_ppm:.1f} ppm; each ppm moves the beat "
            f"{fits.beat_offset_hz_per_ppm / 1e3:.0f} kHz and walks it "
            f"{fits.walk_hz_per_ppm / 1e3:.0f} kHz in a frame",
        ),
        ("Trigger", f"one pulse to both SYNC_IN pins, with {fits.jitter_ns:g} ns of jitter"),
        (
            "Timing",
            "with equal crystals, the sender's chirps may arrive {:+.0f} to {:+.0f} ns late".format(
                *fits.trigger_window_ns
            ),
        ),
        ("SNR of a sample", f"{fits.snr_at_1_m_db:.1f} dB at 1 m; {fits.required_snr_db:.1f} dB is needed"),
        (
            "Link range",
            f"{plan.pilot.reach_m:g} m at that clock error; up to {fits.link_range_m:.0f} m with equal crystals",
        ),
    ]
