"""Every waveform, from transmitter through the channel to both receivers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import erfcinv

from mmw_jcr.errors import ConfigError
from mmw_jcr.waveforms import WAVEFORMS, Bench, Budget, Fmcw, Interferer, Ofdm, Path, Pmcw, propagate

C = 299_792_458.0
BUDGET = Budget(100e6, 32, 1024)
WAVELENGTH = C / 77e9
VARIANTS = {
    **{name: (name, {}) for name in WAVEFORMS},
    "fmcw-tdm": ("fmcw", {"multiplexing": "tdm", "qam_order": 64}),
    "pmcw-codes": ("pmcw", {"multiplexing": "codes"}),
    "pmcw-gold": ("pmcw", {"code": "gold", "multiplexing": "codes", "repeats": 2}),
    "pmcw-apas": ("pmcw", {"code": "apas"}),
    "ofdm-16": ("ofdm", {"qam_order": 16}),
    "ofdm-corrected": ("ofdm", {"doppler_correction": True}),
}
every_variant = pytest.mark.parametrize("variant", VARIANTS)
every_waveform = pytest.mark.parametrize("name", WAVEFORMS)


def bench(variant, budget=BUDGET, **more):
    name, options = VARIANTS[variant]
    return Bench(WAVEFORMS[name](budget, **options, **more), seed=1)


@every_variant
def test_off_grid_targets_are_found_within_half_a_bin_and_nothing_else_is(variant):
    radar = bench(variant)
    targets = [(20.6, 8.9), (71.2, -68.3), (143.1, 44.5)]
    paths = [Path.echo(*target, gain=0.15) for target in targets]
    echoes = radar.waveform.range_doppler(propagate(BUDGET, radar.sent, paths, noise_power=1.0), radar.bits)
    # A Gold code's own sidelobes stand above this noise.
    found = echoes.detect()[: 3 if variant == "pmcw-gold" else None]
    assert len(found) == 3
    for (range_m, velocity_mps), target in zip(targets, sorted(found), strict=True):
        assert abs(target.range_m - range_m) < 1.5 / 2
        assert abs(target.velocity_mps - velocity_mps) < 5.94 / 2


@every_waveform
def test_without_noise_the_error_is_a_small_part_of_a_bin_even_at_speed(name):
    target = bench(name).look([Path.echo(101.3, 80.0)]).detect()[0]
    assert abs(target.range_m - 101.3) < 0.05 * 1.5
    assert abs(target.velocity_mps - 80.0) < 0.05 * 5.94


def table_3(range_m, slow_s, pulses=32):
    return C / (2 * 100e6), range_m, WAVELENGTH / (2 * pulses * slow_s), WAVELENGTH / (4 * slow_s)


TABLE_3 = {
    "fmcw": table_3(C * 8.96e-6 * 25e6 / (4 * 100e6), 10.24e-6),
    "pc-fmcw": table_3(C * 8.96e-6 * 37.5e6 / (4 * 100e6), 10.24e-6),
    "pmcw": table_3(C * 255 * 10e-9 / 2, 4 * 255 * 10e-9),
    "pmcw-gold": table_3(C * 511 * 10e-9 / 2, 2 * 511 * 10e-9),
    "pmcw-apas": table_3(C * 228 * 10e-9 / 4, 4 * 228 * 10e-9, pulses=35),  # half the table's range
    **dict.fromkeys(("ofdm", "ocdm", "otfs"), table_3(C * 8.96e-6 / 2, 8.96e-6 + 1.28e-6)),
}


@pytest.mark.parametrize("variant", TABLE_3)
def test_resolution_and_ambiguity_agree_with_table_3(variant):
    radar = bench(variant)
    range_resolution_m, max_range_m, velocity_resolution_mps, max_velocity_mps = TABLE_3[variant]
    assert radar.resolution() == pytest.approx((range_resolution_m, velocity_resolution_mps), rel=0.04)
    assert radar.max_range_m() == pytest.approx(max_range_m, abs=1.5 * range_resolution_m)
    assert radar.max_velocity_mps() == pytest.approx(max_velocity_mps, abs=0.6 * velocity_resolution_mps)


@every_waveform
def test_a_target_beyond_the_velocity_limit_folds_by_twice_that_limit(name):
    target = bench(name).look([Path.echo(60.0, 120.0)]).detect()[0]
    assert target.velocity_mps == pytest.approx(120.0 - 2 * TABLE_3[name][3], abs=0.5)


@pytest.mark.parametrize("name", ["ofdm", "ocdm", "otfs"])
def test_echoes_lose_nothing_within_the_prefix_and_their_overlap_beyond(name):
    radar = bench(name)
    near, edge, far = (
        radar.look([Path.echo(bins * C / 200e6, 0.0)], "rectangular").power.max() for bins in (10, 127, 576)
    )
    assert radar.waveform.usable_bins == 128
    assert (edge / near, far / near) == pytest.approx((1, (1 - 448 / 896) ** 2), rel=0.06)


@every_variant
def test_two_tx_are_separated(variant):
    radar = bench(variant, tx=2)
    range_bin_m, velocity_mps = C / 200e6, 2.4 * radar.waveform.velocity_bin_mps
    paths = [Path.echo(20.3 * range_bin_m, velocity_mps, (1, 0)), Path.echo(61.2 * range_bin_m, 0.0, (0, 1))]
    first, second = np.abs(radar.look(paths).cells[..., : radar.waveform.usable_bins]) ** 2
    middle = len(first) // 2
    assert np.unravel_index(first.argmax(), first.shape) == (middle + 2, 20)
    assert np.unravel_index(second.argmax(), second.shape) == (middle, 61)
    # Codes that share the time and the band leak their cross-correlation, which the window raises.
    assert radar.tx_leakage_db() < (-10 if radar.waveform.multiplexing == "codes" else -28)


@every_variant
@pytest.mark.parametrize("tx", [2, 4])
def test_the_phase_between_tx_survives_on_a_moving_target(variant, tx):
    radar, gains = bench(variant, tx=tx), np.exp(0.9j * np.arange(tx))
    echoes = radar.look([Path.echo(45.4, 10.0, tuple(gains))])
    row, column = np.unravel_index(echoes.usable_power.argmax(), echoes.usable_power.shape)
    cells = echoes.cells[:, row, column]
    assert cells / cells[0] == pytest.approx(
        gains, abs=0.3 if radar.waveform.multiplexing == "codes" else 0.08
    )


@pytest.mark.parametrize(
    ("variant", "range_share", "velocity_share"),
    [
        ("fmcw", 1, 0.5),
        ("fmcw-tdm", 1, 0.5),
        ("pc-fmcw", 1, 1),
        ("pmcw", 1, 0.5),
        ("ofdm", 0.5, 1),
        ("ocdm", (448 + 128) / 896, 0.5),  # farther out, the repeated symbol before matches better
        ("otfs", 1, 1),
    ],
)
def test_what_a_second_tx_costs(variant, range_share, velocity_share):
    radar = bench(variant, tx=2)
    _, max_range_m, _, max_velocity_mps = TABLE_3[radar.waveform.name]
    assert radar.max_range_m() == pytest.approx(range_share * max_range_m, rel=0.02)
    assert radar.max_velocity_mps() == pytest.approx(velocity_share * max_velocity_mps, abs=3.6)


@every_variant
@pytest.mark.parametrize("tx", [1, 2, 4])
def test_a_new_receiver_recovers_the_data_over_an_unknown_path(variant, tx):
    sender, listener = bench(variant, tx=tx), bench(variant, tx=tx).waveform
    path = Path(93.7, -37.0, (0.8j, -0.8j, 1.0, -0.9)[:tx])
    received = propagate(BUDGET, sender.sent, [path], noise_power=0.003)
    assert 0 < sender.bits.sum() < len(sender.bits)
    assert np.array_equal(listener.demodulate(received), sender.bits)


@every_waveform
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), length_m=st.floats(0, 220), rate_mps=st.floats(-160, 160))
def test_any_data_crosses_any_path_within_reach(name, seed, length_m, rate_mps):
    sender = Bench(WAVEFORMS[name](BUDGET), seed)
    received = propagate(BUDGET, sender.sent, [Path(length_m, rate_mps, 1e-4)])
    assert np.array_equal(sender.waveform.demodulate(received), sender.bits)


@pytest.mark.parametrize(
    ("name", "noise_power", "bit_snr", "within_db"),
    [("ofdm", 0.25, 2, 0.1), ("ocdm", 0.25, 2, 0.1), ("otfs", 0.25, 2, 0.1), ("pc-fmcw", 28, 56 / 28, 1.0)],
)
def test_bit_errors_are_those_of_theory(name, noise_power, bit_snr, within_db):
    sender = bench(name, Budget(100e6, 128, 1024))
    received = propagate(sender.budget, sender.sent, [Path(50.0, 30.0)], noise_power=noise_power)
    errors = np.mean(sender.waveform.demodulate(received) != sender.bits)
    assert abs(10 * np.log10(erfcinv(2 * errors) ** 2 / bit_snr)) < within_db


@every_waveform
@pytest.mark.parametrize("tx", [1, 4])
def test_all_send_the_same_power_for_the_same_time(name, tx):
    sent = bench(name, tx=tx).sent
    assert (sent.shape, sent.dtype) == ((tx, 2 * 32 * 1024), np.complex64)
    assert np.sum(np.abs(sent) ** 2) / sent.shape[1] == pytest.approx(1, abs=0.01)


@every_waveform
def test_only_the_multicarrier_waveforms_have_peaks(name):
    low, high = (9, 13) if name.startswith("o") else (-0.01, 0.01)
    assert low < bench(name).papr_db() < high


@pytest.mark.parametrize("name", ["fmcw", "ofdm", "ocdm"])
@pytest.mark.parametrize("tx", [1, 2])
def test_a_receiver_that_loses_only_the_prefix_loses_an_eighth(name, tx):
    assert bench(name, tx=tx).snr_loss_db() == pytest.approx(10 * np.log10(8 / 7), abs=0.3)


def test_more_tx_add_no_noise_to_the_pc_fmcw_decoder():
    assert bench("pc-fmcw", tx=4).snr_loss_db() == pytest.approx(bench("pc-fmcw").snr_loss_db(), abs=0.7)


@every_waveform
def test_an_interferer_raises_the_floor_by_its_power(name):
    loss_db, _ = bench(name).interference(Interferer(10.0, 23.3e-6), seed=0)
    assert loss_db == pytest.approx(10 * np.log10(11), abs=1)


def test_apas_sidelobes_rise_with_speed_and_gold_sidelobes_do_not():
    apas, gold = (
        [
            Bench(Pmcw(Budget(pulses=32), code=code, doppler_correction=False)).sidelobe_db(v)
            for v in (0, 20, 80)
        ]
        for code in ("apas", "gold")
    )
    assert apas[0] < -85
    assert apas[2] - apas[1] == pytest.approx(20 * np.log10(80 / 20), abs=1)
    assert apas[2] > -36
    assert np.ptp(gold) < 0.5
    assert Bench(Pmcw(Budget(pulses=32), code="apas")).sidelobe_db(80) < apas[2] - 20


def test_ofdm_suffers_once_doppler_passes_a_tenth_of_the_spacing():
    plain, corrected = bench("ofdm"), bench("ofdm-corrected")
    shares = np.array([0.03, 0.1, 0.34])
    speeds = shares / 8.96e-6 * WAVELENGTH / 2
    losses = [plain.peak_loss_db(speed) for speed in speeds]
    assert losses == pytest.approx(-20 * np.log10(np.sinc(shares)), abs=0.05)
    assert losses[1] < 0.2 < 1.5 < losses[2]
    still, _, tenth, beyond = (plain.sidelobe_db(speed) for speed in (0, *speeds))
    assert still < -85 < tenth < beyond - 9
    assert corrected.peak_loss_db(speeds[2]) < 0.05
    assert corrected.sidelobe_db(speeds[2]) < beyond - 15


@pytest.mark.parametrize("tx", [1, 2])
def test_dd_qam_data_leaves_the_radar_map_clean(tx):
    assert max(Bench(Fmcw(BUDGET, tx=tx), seed).sidelobe_db(20.0) for seed in range(4)) < -65


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Fmcw(BUDGET, multiplexing="codes"), "ddm or tdm"),
        (lambda: Fmcw(BUDGET, tx=3), "1, 2 or 4"),
        (lambda: Ofdm(BUDGET, qam_order=8), "QAM order"),
        (lambda: Pmcw(BUDGET, code="barker"), "m-sequence, gold, apas"),
        (lambda: Pmcw(BUDGET, repeats=1), "from 2 to 16"),
        (lambda: Fmcw(BUDGET).transmit([0, 1]), "13 bits"),
        (lambda: Fmcw(BUDGET).transmit([2] * 13), "0 or 1"),
        (lambda: Fmcw(BUDGET).demodulate(np.zeros(5)), "65536"),
        (lambda: Fmcw(BUDGET).demodulate(np.full(65536, np.nan)), "finite"),
        (lambda: bench("fmcw").tx_leakage_db(), "two TX"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(ConfigError, match=cause):
        call()


@every_waveform
@pytest.mark.filterwarnings("error")
def test_silence_gives_no_target_and_still_a_full_row_of_bits(name):
    radar, silence = bench(name), np.zeros(65536)
    assert radar.waveform.range_doppler(silence, radar.bits).detect() == []
    assert radar.waveform.demodulate(silence).shape == radar.bits.shape
