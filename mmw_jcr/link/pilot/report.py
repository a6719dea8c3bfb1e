"""The pilot link's budget, in words."""

from dataclasses import asdict

from mmw_jcr.link.base import LinkReport
from mmw_jcr.link.pilot.budget import PilotBudget, pilot_budget
from mmw_jcr.link.pilot.plan import PilotPlan

_Line = tuple[str, float, str, str]


def report(plan: PilotPlan, range_m: float | None, bits_per_second: float | None) -> LinkReport:
    """What the plan's firmware can send. It raises if that falls short of the range or the rate."""
    plan.check_boards()
    fits = pilot_budget(plan)
    fits.require(range_m, bits_per_second)
    margin_db = fits.margin_db(range_m) if range_m else None
    lines = _modulation_lines(plan, fits) + _budget_lines(plan, fits)
    if margin_db is not None:
        lines.append(("Margin", margin_db, "dB", f"This is the margin at {range_m:g} m."))
    early_ns, late_ns = fits.trigger_window_ns
    notes = (
        f"Both SYNC_IN pins need the same pulse, with {fits.jitter_ns:g} ns of jitter. With equal crystals, the "
        f"sender's chirps may arrive from {early_ns:+.0f} to {late_ns:+.0f} ns late. Each ppm between the crystals "
        f"moves the beat by {fits.beat_offset_hz_per_ppm / 1e3:.0f} kHz, and by a further "
        f"{fits.walk_hz_per_ppm / 1e3:.0f} kHz during a frame.",
        "Stock firmware may not take a trigger from SYNC_IN. With --no-wire, two kits need none.",
    )
    title = f"{plan.profile.name} on {fits.board} with {plan.firmware.label}, on the link with a trigger wire"
    return LinkReport.of(title, lines, {**asdict(fits), "margin_db": margin_db}, notes)


def _steps(label: str, count: int, size: str, why_none: str) -> _Line:
    return f"{label} steps", count, "", size if count > 1 else f"It carries nothing, because {why_none}."


def _modulation_lines(plan: PilotPlan, fits: PilotBudget) -> list[_Line]:
    no_shifter = "neither the chip nor this firmware can shift a phase"
    one_ring = "link.qam_order is 4" if plan.changes_live else "pilots and data share one profile's back-off"
    if plan.delay_only:
        no_shifter = one_ring = "the link is in its delay-only mode"
    no_doppler = no_shifter if fits.phase_steps == 1 else "link.doppler_spacing is too wide"
    rings = ", ".join(f"{backoff_db:g}" for backoff_db in fits.ring_backoff_db)
    shares = f"Delay has {fits.delay_bits}, Doppler {fits.doppler_bits} and the QAM point {fits.qam_bits}."
    delay = f"Each is {fits.delay_step_hz / 1e3:.1f} kHz. Two bits mark the edges of symbols."
    return [
        _steps("Delay", fits.delay_steps, delay, "the IF band has no room"),
        _steps("Doppler", fits.doppler_steps, "They divide the chirp rate evenly.", no_doppler),
        _steps("Phase", fits.phase_steps, f"Each is {360 / fits.phase_steps:g} degrees.", no_shifter),
        _steps("Amplitude", fits.amplitude_steps, f"The back-offs are {rings} dB.", one_ring),
        ("Bits a symbol", fits.delay_bits + fits.doppler_bits + fits.qam_bits, "", shares),
    ]


def _budget_lines(plan: PilotPlan, fits: PilotBudget) -> list[_Line]:
    change = "The radar runs on" if plan.changes_live else "The radar restarts"
    slowest = f"{change}. This is an estimate, and it may be {fits.slowest_symbol_period_s:.3g} s."
    return [
        ("Time for a symbol", fits.symbol_period_s, "s", slowest),
        ("Rate before coding", fits.bits_per_second, "bit/s", "This is the best case."),
        ("Rate after coding", fits.payload_bits_per_second, "bit/s", ""),
        ("Crystal difference", fits.max_clock_ppm, "ppm", "The two crystals may differ by this much."),
        ("Sample SNR at 1 m", fits.snr_at_1_m_db, "dB", f"The listener needs {fits.required_snr_db:.1f} dB."),
        ("Link range", plan.pilot.reach_m, "m", f"With equal crystals it is {fits.link_range_m:.0f} m."),
    ]
