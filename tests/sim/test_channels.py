"""The channel between two radars and their synthesisers, against closed forms."""

import hashlib
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import LIGHT_SPEED_MPS, ChirpTable, Mimo, load_profile
from mmw_jcr.sim import Blockage, Body, Clock, FrontEnd, Ground, OtherSender, Scene, SimulatedRadar, Wall

PROFILE = replace(load_profile("awr1843-link"), mimo=Mimo.tdm([0]), loops=64, link=None)
PLAIN = ChirpTable.plain(PROFILE)
RAISED = replace(PLAIN, enable=PLAIN.enable & False, frequency_offset_hz=np.full(64, 4e6))
TYPICAL = ((1e3, -66), (1e4, -77), (1e5, -86), (1e6, -92))


def radar(clock=None, *others, range_m=30.0, height_m=0.5, role="passive", **keys):
    bodies = (
        Body(position_m=(0, 0, height_m), radar="active", clock=clock, rcs_m2=0),
        Body(position_m=(0, range_m, height_m), radar="passive", facing_deg=180, rcs_m2=100),
        *others,
    )
    scene = Scene(vehicles=bodies, noise_dbm_per_hz=-250, tx_power_dbm=35, **keys)
    return SimulatedRadar(PROFILE, scene, role=role, seed=3)


def heard(one, table=PLAIN, index=0, listening=RAISED):
    """(chirp, sample) of RX0."""
    return unpack(one.render(index, table, listening=listening).data, PROFILE)[:, 0].astype(complex)


def gain(samples, reference):
    return (samples * reference.conj()).sum(axis=1) / (np.abs(reference) ** 2).sum(axis=1)


@pytest.mark.parametrize("height_m", [0.1, 0.17, 0.2, 0.3])
def test_the_ground_gives_the_two_ray_gain(height_m):
    longer_m = np.hypot(30, 2 * height_m) - 30
    expected = 1 - 0.9 * np.exp(2j * np.pi * longer_m / PROFILE.wavelength_m)
    both = heard(radar(height_m=height_m, ground=Ground(reflection_db=20 * np.log10(0.9))))
    assert gain(both, heard(radar(height_m=height_m))) == pytest.approx(expected, abs=0.01)


def test_a_blockage_holds_for_its_span_and_spares_the_rail_unless_it_takes_all():
    rail = Wall(from_m=(4, -5), to_m=(4, 40), height_m=0.8, reflection_db=-3)
    span = {"start_s": PROFILE.frame_period_s + 10 * PROFILE.chirp_period_s, "duration_s": 20 * 40e-6}
    clear = heard(radar(), index=1)
    ratio = gain(heard(radar(blockages=(Blockage(**span, loss_db=20),)), index=1), clear)
    assert ratio == pytest.approx(np.repeat([1, 0.1, 1], [10, 20, 34]), abs=0.005)
    by_rail, nothing = (
        heard(radar(walls=(rail,), ground=Ground(), blockages=(Blockage(**span, paths=paths),)), index=1)[15]
        for paths in ("direct", "all")
    )
    assert np.abs(by_rail).mean() / np.abs(clear).mean() == pytest.approx(0.708 * 30 / np.hypot(30, 8), 0.01)
    beat_hz = np.angle(np.vdot(by_rail[:-1], by_rail[1:])) / (2 * np.pi) % 1 * PROFILE.sample_rate_hz
    assert beat_hz == pytest.approx(4e6 + PROFILE.slope_hz_per_s * np.hypot(30, 8) / LIGHT_SPEED_MPS, abs=300)
    assert not nothing.any()


def test_each_shifter_code_has_an_error_of_its_own_that_stays():
    codes = replace(PLAIN, phase_cycles=PLAIN.phase_cycles + np.arange(64)[:, None] / 64)
    flawed = radar(front_end=FrontEnd(shifter_error_deg=10, shifter_error_db=1))
    errors = gain(heard(flawed, codes), heard(radar(), codes))
    assert np.degrees(np.angle(errors)).std() == pytest.approx(10, rel=0.25)
    assert (20 * np.log10(np.abs(errors))).std() == pytest.approx(1, rel=0.25)
    backwards = replace(codes, phase_cycles=codes.phase_cycles[::-1])
    again = gain(heard(flawed, backwards, 5), heard(radar(), backwards, 5))
    assert again[::-1] == pytest.approx(errors, abs=0.005)


def test_the_beat_s_phase_is_the_integral_of_the_two_frequencies():
    step_hz = PROFILE.board.frequency_step_hz
    offsets_hz = np.random.default_rng(0).integers(0, 40_000, 64) * step_hz
    table, raised_hz = replace(PLAIN, frequency_offset_hz=offsets_hz), round(4e6 / step_hz) * step_hz
    ticks = np.repeat(raised_hz - offsets_hz, 4000) * 10e-9  # cycles in each 10 ns, idle times included
    expected = np.exp(2j * np.pi * np.cumsum(ticks)[699::4000])  # at the end of each idle time
    reset = heard(radar(synthesiser="reset"), table)
    assert gain(heard(radar(), table), reset) == pytest.approx(expected, abs=0.005)
    on_one_clock = [
        heard(radar(synthesiser=one), table, listening=None) for one in (None, "reset", "continuous")
    ]
    assert (on_one_clock[0] == on_one_clock[1]).all() and (on_one_clock[0] != on_one_clock[2]).any()


def test_a_late_ramp_turns_the_middle_of_its_chirp_by_74_degrees():
    jittery, steady = radar(Clock(chirp_jitter_ns=1.1, chirp_jitter_share=0.3)), heard(radar(Clock()))
    turns = np.degrees(np.angle([gain(heard(jittery, index=n), steady) for n in range(8)]))
    late = turns > 30
    assert turns == pytest.approx(late * 360 * 10e12 * 1.1e-9 * 18.75e-6, abs=0.7)
    assert late.mean() == pytest.approx(0.3, abs=0.06) and (late[0] != late[1]).any()


def test_phase_noise_has_the_spectrum_of_its_mask():
    noisy, clean = radar(Clock(phase_noise_mask=TYPICAL)), heard(radar(Clock()))
    phase = np.angle([heard(noisy, index=n) / clean for n in range(30)])
    offset_hz = np.geomspace(1e3, 1e6, 3000)
    density = 10 ** (np.interp(np.log10(offset_hz), [3, 4, 5, 6], [-66, -77, -86, -92]) / 10)
    assert (phase**2).mean() == pytest.approx(2 * np.trapezoid(density, offset_hz), rel=0.1)
    for lag_s, steps in ((1e-6, phase[..., 10:] - phase[..., :-10]), (40e-6, np.diff(phase, axis=1))):
        expected = np.trapezoid(8 * density * np.sin(np.pi * offset_hz * lag_s) ** 2, offset_hz)
        assert (steps**2).mean() == pytest.approx(expected, rel=0.1)


def test_a_radar_does_not_hear_its_own_synthesiser():
    wild = Clock(chirp_jitter_ns=1.1, phase_noise_mask=TYPICAL)
    assert radar(wild, role="active", synthesiser="continuous").frame(1) == radar(role="active").frame(1)


def test_a_second_sender_has_its_own_path_power_and_crystal():
    other = Body(
        position_m=(0, 15, 0.5), rcs_m2=0, clock=Clock(ppm=-10), interferer=OtherSender(power_dbm=15)
    )
    alone = heard(radar())
    extra = (heard(radar(None, other)) - alone)[0]
    assert np.abs(extra).mean() / np.abs(alone).mean() == pytest.approx(0.2, rel=0.02)
    beat_hz = np.angle(np.vdot(extra[:-1], extra[1:])) / (2 * np.pi) % 1 * PROFILE.sample_rate_hz
    late_s = 15 / LIGHT_SPEED_MPS + 10e-6 * (PROFILE.idle_s + PROFILE.mid_sample_s)
    assert beat_hz == pytest.approx(4e6 + 10e12 * late_s + 10e-6 * PROFILE.centre_frequency_hz, abs=1500)


def test_pinned_bytes():
    other = Body(position_m=(3, 15, 0.5), clock=Clock(ppm=-10), interferer=OtherSender())
    world = radar(
        Clock(ppm=3, chirp_jitter_ns=1.1, phase_noise_mask=TYPICAL),
        other,
        ground=Ground(),
        blockages=(Blockage(start_s=0.141, duration_s=1, loss_db=6),),
        front_end=FrontEnd(shifter_error_deg=5, shifter_error_db=1),
    )
    assert (
        hashlib.sha256(world.render(7, PLAIN, listening=RAISED).data).hexdigest()[:24]
        == "adcbe72a097abc38b5271ad2"
    )
