"""A symbol on every chirp: TDM DD-QAM against FRaC (the DD-QAM paper's Fig. 8).

Both are heard by one antenna with the channel known, but for an error in the predicted delay. FRaC, as the
paper adapts it, picks two of the four TX (2 bits), gives each one half of the chirp (1 bit) and a QPSK point
(4 bits), and is read by maximum likelihood. Its two halves go through the simulator as two short chirps.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mmw_jcr.adc import unpack
from mmw_jcr.config import ChirpTable, LinkSettings, Mimo, Profile
from mmw_jcr.dsp.peaks import tone
from mmw_jcr.errors import ConfigError
from mmw_jcr.link.constellation import qam_points
from mmw_jcr.link.tdm import TdmChannel, TdmModem
from mmw_jcr.sim import Scene, SimulatedRadar
from mmw_jcr.studies import published
from mmw_jcr.studies.common import Row, StudyResult, batches, draw_rate, rate_interval
from mmw_jcr.studies.ser import true_bins
from mmw_jcr.studies.setups import at_snr, check_snr, paper_profile, random_scene, trial_rng
from mmw_jcr.studies.workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHIRPS = 64  # symbols that share one random channel
_PAIRS = np.array([[0, 1], [0, 2], [1, 3], [2, 3]])
_FRAC_FIELDS = {"all": 0b1111111, "selection": 0b1100000, "pairing": 0b0010000, "qpsk": 0b0001111}


def study_tdm(
    workers: Workers, *, snr_db: list[float] | None, errors_bins: list[float] | None, trials: int, seed: int
) -> StudyResult:
    """``errors_bins`` are the errors of prediction to try, beside none."""
    levels = snr_db or [-30.0, -25.0, -22.5, -20.0, -17.5, -15.0, -10.0, -5.0]
    check_snr(levels)
    if not all(abs(error) <= 8 for error in errors_bins or ()):
        raise ConfigError("--prediction-error takes up to 8 range bins")
    curves: list[dict[str, Any]] = []
    for error in dict.fromkeys([0.0, *(errors_bins or (0.3, 0.7))]):
        for spacing in (1, 2) if error else (1,):
            curves.append(
                {
                    "scheme": "dd-qam",
                    "dimensions": "all",
                    "delay_spacing": spacing,
                    "prediction_error_bins": error,
                }
            )
        for name in ("all", "qpsk") if error else _FRAC_FIELDS:
            curves.append(
                {"scheme": "frac", "dimensions": name, "delay_spacing": None, "prediction_error_bins": error}
            )
    parts = batches(trials, 32 * _CHIRPS)
    points = [{**curve, "snr_db": level} for curve in curves for level in levels]
    counts = workers.map(
        count_errors, [{**point, "seed": seed, **part} for point in points for part in parts]
    )
    rows = []
    for point, batch in zip(points, np.reshape(counts, (len(points), len(parts), -1)), strict=True):
        (symbols, delays, labels), bits = batch[:, :3].sum(axis=0).tolist(), int(batch[0, 3])
        low, high = rate_interval(symbols, trials)
        split = (
            {"delay_ser": delays / trials, "qpsk_ser": labels / trials} if point["scheme"] == "dd-qam" else {}
        )
        rows.append(
            {
                **point,
                "bits": bits,
                "trials": trials,
                "ser": symbols / trials,
                "ser_low": low,
                "ser_high": high,
                **split,
            }
        )
    return StudyResult(rows, lambda figure: _draw(figure, rows), (13.0, 5.0))


def count_errors(
    scheme: str,
    dimensions: str,
    delay_spacing: int | None,
    prediction_error_bins: float,
    snr_db: float,
    seed: int,
    first: int,
    count: int,
) -> list[int]:
    """Symbol errors, errors above and in the lowest two bits, and the bits in a symbol."""
    base = paper_profile(link=LinkSettings(delay_spacing=delay_spacing or 1))
    profile = replace(base, mimo=Mimo.tdm([0]), rx=(0,), loops=_CHIRPS, beacon_period=0)
    if scheme == "frac":
        profile = replace(profile, mimo=Mimo.tdm(range(4)), loops=_CHIRPS // 2, samples=profile.samples // 2)
    totals, bits = np.zeros(3, dtype=int), 0
    for start in range(first, first + count, _CHIRPS):
        rng, noise_seed = trial_rng(seed, start)
        scene = at_snr(random_scene(profile, "passive", rng), profile, "passive", snr_db)
        radar = SimulatedRadar(profile, scene, role="passive", seed=noise_seed)
        if scheme == "frac":
            sent, got, bits = _frac(radar, _FRAC_FIELDS[dimensions], prediction_error_bins, rng)
        else:
            sent, got, bits = _dd_qam(radar, prediction_error_bins, rng)
        wrong = (sent ^ got)[: first + count - start]
        totals += [np.count_nonzero(part) for part in (wrong, wrong >> 2, wrong & 3)]
    return [*totals.tolist(), bits]


def _known_gains(profile: Profile, scene: Scene, table: ChirpTable, range_bins: float) -> np.ndarray:
    """The channel that the study grants: each chirp's gain, from a loud copy of the frame without noise."""
    assert scene.tx_power_dbm is not None
    loud = at_snr(scene, profile, "passive", 30.0).model_copy(update={"noise_dbm_per_hz": -300.0})
    cube = unpack(SimulatedRadar(profile, loud, role="passive").frame(0, table).data, profile)
    scale = 10 ** ((scene.tx_power_dbm - (loud.tx_power_dbm or 0.0)) / 20)
    return np.asarray(cube @ tone(profile.samples, -range_bins) / profile.samples * scale, dtype=complex)


def _dd_qam(
    radar: SimulatedRadar, error_bins: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    profile, modem = radar.profile, TdmModem(radar.profile)
    sent = rng.integers(1 << modem.bits_per_chirp, size=profile.chirps)
    range_bins, doppler_bins = true_bins(radar, 0)
    gains = _known_gains(profile, radar.scene, ChirpTable.plain(profile), range_bins)
    channel = TdmChannel(range_bins + error_bins, doppler_bins, gains)
    return (
        sent,
        modem.demodulate(unpack(radar.frame(0, modem.table(sent)).data, profile), channel),
        modem.bits_per_chirp,
    )


def _frac(
    radar: SimulatedRadar, field: int, error_bins: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, int]:
    profile, plain = radar.profile, ChirpTable.plain(radar.profile)
    words = np.unique(np.arange(128) & field)
    antennas = np.where(
        (words >> 4 & 1)[:, None], _PAIRS[words >> 5, ::-1], _PAIRS[words >> 5]
    )  # (word, half)
    points = qam_points(4)[np.stack([words >> 2 & 3, words & 3], axis=1)]
    sent = rng.integers(len(words), size=_CHIRPS)
    table = replace(
        plain,
        enable=antennas[sent].reshape(-1, 1) == np.arange(4),
        phase_cycles=plain.phase_cycles + np.angle(points[sent]).reshape(-1, 1) / (2 * np.pi),
    )
    range_bins = true_bins(radar, 0)[0]
    alone = (
        replace(plain, enable=np.broadcast_to(np.arange(4) == tx, plain.enable.shape)) for tx in range(4)
    )
    gains = np.stack([_known_gains(profile, radar.scene, one, range_bins).reshape(-1, 2) for one in alone])
    # The error is in bins of the whole chirp, with its phase counted from the whole chirp's middle.
    heard = unpack(radar.frame(0, table).data, profile) @ tone(profile.samples, -range_bins - error_bins / 2)
    heard = heard.reshape(-1, 2) / profile.samples * np.exp(-0.5j * np.pi * error_bins * np.array([-1, 1]))
    expected = gains[antennas, :, [0, 1]] * points[..., None]  # (word, half, symbol)
    return sent, (np.abs(heard.T - expected) ** 2).sum(axis=1).argmin(axis=0), field.bit_count()


def _draw(figure: "Figure", rows: list[Row]) -> None:
    exact, frac, ours = figure.subplots(1, 3, sharey=True)
    keys = ("scheme", "dimensions", "delay_spacing", "prediction_error_bins")
    for curve in dict.fromkeys(tuple(row[key] for key in keys) for row in rows):
        scheme, dimensions, spacing, error = curve
        points = [row for row in rows if tuple(row[key] for key in keys) == curve]
        name = f"FRaC {dimensions}" if scheme == "frac" else f"DD-QAM, spacing {spacing}"
        label = f"{name}, {points[0]['bits']} bits" + (f", {error:g} bin off" if error else "")
        draw_rate(
            exact if not error else frac if scheme == "frac" else ours, points, "snr_db", "ser", label=label
        )
    exact.plot(
        list(published.TDM_SER), list(published.TDM_SER.values()), "kx", ms=9, label="DD-QAM, published"
    )
    exact.set_ylabel("Symbol error rate")
    for axes, title in (
        (exact, "Exact prediction"),
        (frac, "FRaC, mispredicted"),
        (ours, "DD-QAM, mispredicted"),
    ):
        axes.set(title=title, xlabel="SNR of one sample (dB)")
        axes.grid(alpha=0.3)
        if axes.has_data():
            axes.legend(loc="lower left", fontsize="small")
