"""What speed does to each waveform's peak and sidelobes, with and without Doppler correction."""

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Any

from mmw_jcr.studies.common import Row, StudyResult
from mmw_jcr.studies.workers import Workers
from mmw_jcr.waveforms import WAVEFORMS, Bench, Budget, Ofdm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPEEDS_MPS = (0.0, 2.0, 5.0, 10.0, 20.0, 40.0, 60.0, 80.0)
_VARIANTS: list[tuple[str, dict[str, Any]]] = [
    ("fmcw", {}),
    ("pc-fmcw", {}),
    *(
        ("pmcw", {"code": code, "doppler_correction": corrected})
        for code in ("m-sequence", "gold", "apas")
        for corrected in (False, True)
    ),
    *(("ofdm", {"doppler_correction": corrected}) for corrected in (False, True)),
    ("ocdm", {}),
    ("otfs", {}),
]


def doppler_tolerance(workers: Workers, budget: Budget, *, seed: int = 0) -> StudyResult:
    """One row for each variant and speed. One speed is that of a tenth of the subcarrier spacing."""
    tenth_mps = Ofdm(budget).subcarrier_spacing_hz / 10 * budget.wavelength_m / 2
    shared = {"budget": asdict(budget), "speeds_mps": sorted([*_SPEEDS_MPS, tenth_mps]), "seed": seed}
    curves = workers.map(
        _curve, [{"name": name, "options": options, **shared} for name, options in _VARIANTS]
    )
    return StudyResult(
        [row for curve in curves for row in curve], partial(_draw, curves, tenth_mps), (12.0, 5.5)
    )


def _curve(
    name: str, options: dict[str, Any], budget: dict[str, Any], speeds_mps: list[float], seed: int
) -> list[Row]:
    bench = Bench(WAVEFORMS[name](Budget(**budget), **options), seed)
    return [
        {
            "waveform": name,
            "code": options.get("code"),
            "doppler_correction": bench.waveform.doppler_correction,
            "velocity_mps": speed_mps,
            "sidelobe_db": bench.sidelobe_db(speed_mps),
            "peak_loss_db": bench.peak_loss_db(speed_mps),
        }
        for speed_mps in speeds_mps
    ]


def _draw(curves: list[list[Row]], tenth_mps: float, figure: "Figure") -> None:
    labels = [f"{curve[0]['waveform'].upper()} {curve[0]['code'] or ''}".strip() for curve in curves]
    colours = {label: f"C{index}" for index, label in enumerate(dict.fromkeys(labels))}
    titles = {"sidelobe_db": "highest sidelobe (dB)", "peak_loss_db": "loss of the peak (dB)"}
    for axes, (key, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for label, curve in zip(labels, curves, strict=True):
            corrected = curve[0]["doppler_correction"]
            axes.plot(
                [row["velocity_mps"] for row in curve],
                [row[key] for row in curve],
                ".--" if corrected else ".-",
                color=colours[label],
                label=label + ", corrected" * corrected,
            )
        axes.axvline(tenth_mps, color="black", linestyle=":", label="a tenth of the spacing")
        axes.set(xlabel="velocity (m/s)", ylabel=title)
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
