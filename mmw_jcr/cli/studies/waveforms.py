"""`study waveforms` and `study waveform-doppler`."""

from typing import TYPE_CHECKING, Annotated

import typer

from mmw_jcr.cli.options import JsonOption, SceneOption, SeedOption
from mmw_jcr.cli.output import print_table
from mmw_jcr.cli.study_frame import (
    RESULTS,
    OutputOption,
    SchedulerOption,
    TrialsOption,
    WorkersOption,
    run_study,
)

if TYPE_CHECKING:
    from mmw_jcr.studies.common import StudyResult

BandwidthOption = Annotated[
    float, typer.Option("--bandwidth-mhz", help="Of every waveform. It sets the range bin.")
]
PulsesOption = Annotated[
    int, typer.Option("--pulses", help="In a frame; a power of two. It sets the velocity bin.")
]
SamplesOption = Annotated[
    int,
    typer.Option(
        "--pulse-samples",
        help="A pulse's length times the bandwidth; a power of two. Longer pulses reach farther, and fold "
        "velocity sooner.",
    ),
]

_TABLES = {
    "Resolution and limits (the survey's Table 3)": {
        "range_resolution_m": "range resolution (m)",
        "max_range_m": "unambiguous range (m)",
        "usable_range_m": "usable range (m)",
        "velocity_resolution_mps": "velocity resolution (m/s)",
        "max_velocity_mps": "unambiguous velocity (m/s)",
    },
    "Features (the survey's Table 4)": {
        "multiplexing": "multiplexing",
        "tx_leakage_db": "leakage between TX (dB)",
        "bit_rate_bps": "bit rate (kbit/s)",
        "interference_loss_db": "loss under an interferer (dB)",
        "interference_false_targets": "its false targets a frame",
        "sidelobe_0_mps_db": "sidelobe at 0 m/s (dB)",
        "sidelobe_80_mps_db": "sidelobe at 80 m/s (dB)",
        "snr_loss_db": "loss to a matched filter (dB)",
        "papr_db": "PAPR (dB)",
        "adc_rate_hz": "ADC rate (Msps)",
    },
    "On the scene": {
        "detection_rate": "share of targets found",
        "false_targets": "false targets a frame",
        "range_error_m": "RMS range error (m)",
        "velocity_error_mps": "RMS velocity error (m/s)",
        "link_snr_db": "link SNR in the band (dB)",
        "bits": "bits sent",
        "bit_errors": "bit errors",
    },
}


def _cell(key: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    if key == "bit_rate_bps":
        return f"{value / 1e3:,.1f}"
    if key == "adc_rate_hz":
        return value / 1e6
    return f"{value:z.1f}" if key.endswith("_db") else round(value, 3)


def _show(result: "StudyResult") -> None:
    names = [row["waveform"] for row in result.rows]
    width = max(len(label) for labels in _TABLES.values() for label in labels.values())
    for title, labels in _TABLES.items():
        lines = [
            [label.ljust(width), *(_cell(key, row[key]) for row in result.rows)]
            for key, label in labels.items()
        ]
        print_table(["", *names], lines, title=title)
        print()
    print("All simulated. Only FMCW runs on a TI board.")


def waveforms(
    scene: SceneOption = "highway",
    tx: Annotated[int, typer.Option("--tx", help="Transmitters that share the power: 1, 2 or 4.")] = 1,
    bandwidth_mhz: BandwidthOption = 200.0,
    pulses: PulsesOption = 128,
    pulse_samples: SamplesOption = 2048,
    trials: TrialsOption = 5,
    seed: SeedOption = 0,
    output: OutputOption = RESULTS,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare FMCW, PC-FMCW, PMCW, OFDM, OCDM and OTFS on one scene.

    The scene stands as in its first frame. Each trial is a frame with new data, new noise, and a new
    interferer, which sweeps the band in 1.5 to 4 pulse lengths. The errors are null if no target was found.
    """
    from mmw_jcr.sim import load_scene
    from mmw_jcr.studies.waveforms import compare_waveforms
    from mmw_jcr.waveforms import Budget

    world, budget = load_scene(str(scene)), Budget(bandwidth_mhz * 1e6, pulses, pulse_samples)
    run_study(
        "waveforms",
        lambda pool: compare_waveforms(pool, world, budget, tx=tx, trials=trials, seed=seed),
        output=output,
        as_json=as_json,
        workers=workers,
        scheduler=scheduler,
        show=_show,
    )


def waveform_doppler(
    bandwidth_mhz: BandwidthOption = 200.0,
    pulses: PulsesOption = 128,
    pulse_samples: SamplesOption = 2048,
    seed: SeedOption = 0,
    output: OutputOption = RESULTS,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Each waveform's sidelobes and peak against speed."""
    from mmw_jcr.studies.waveform_doppler import doppler_tolerance
    from mmw_jcr.waveforms import Budget

    budget = Budget(bandwidth_mhz * 1e6, pulses, pulse_samples)
    run_study(
        "waveform-doppler",
        lambda pool: doppler_tolerance(pool, budget, seed=seed),
        output=output,
        as_json=as_json,
        workers=workers,
        scheduler=scheduler,
    )


def register(app: typer.Typer) -> None:
    app.command("waveforms")(waveforms)
    app.command("waveform-doppler")(waveform_doppler)
