import math
from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.config import BOARDS, Chirp, ChirpTable, Mimo, load_profile
from mmw_jcr.dsp import Detector, RangeDoppler, SensorSettings
from mmw_jcr.dsp.peaks import refine_tone, tone
from mmw_jcr.dsp.windows import COSINE_TERMS
from mmw_jcr.link import LinkPlan
from mmw_jcr.sim import Body, Scene, SimulatedRadar

TDM = load_profile("awr1843-tdm")
PAPER = replace(load_profile("paper"), samples=256, sample_rate_hz=5e6)


def sense(profile, targets, settings=None, seed=0):
    radar = SimulatedRadar(profile, Scene(targets=targets), seed=seed)
    return Detector(profile, settings).sense(unpack(radar.frame(0).data, profile))[0], radar.truth(0)


def assert_found(profile, detections, truth, elevation=False):
    found = min(
        detections, key=lambda d: math.dist((d.range_m, d.azimuth_rad), (truth.range_m, truth.azimuth_rad))
    )
    assert found.range_m == pytest.approx(truth.range_m, abs=profile.range_resolution_m / 4)
    assert found.velocity_mps == pytest.approx(truth.velocity_mps, abs=profile.velocity_resolution_mps / 4)
    assert found.azimuth_rad == pytest.approx(truth.azimuth_rad, abs=math.radians(1.5))
    if elevation:
        assert found.elevation_rad == pytest.approx(truth.elevation_rad, abs=math.radians(3))


@pytest.mark.parametrize("name", ["awr1843-tdm", "iwr6843-tdm", "awr1642-bpm", "awr1843-ddm", "awr2944-ddm"])
def test_random_scenes_over_the_whole_speed_range(name):
    profile, rng, extra = load_profile(name), np.random.default_rng(4), 0
    tall = name != "awr1642-bpm"
    for seed in range(12):
        targets = [
            Body.at(
                range_m := (0.1 + 0.15 * place + rng.uniform(0, 0.1)) * profile.max_range_m,
                rng.uniform(-55, 55),
                rng.uniform(-0.95, 0.95) * profile.max_velocity_mps,
                rng.uniform(-15, 15) * tall,
                rcs_m2=range_m**4 / 5e4 * 10 ** rng.uniform(0, 4),
            )
            for place in range(5)
        ]
        detections, truths = sense(profile, targets, seed=seed)
        for truth in truths:
            assert_found(profile, detections, truth, elevation=tall)
        extra += len(detections) - len(truths)
    assert extra <= 2  # in 12 frames


def test_a_cube_from_the_conventions_alone():
    """Receding turns the phase up from chirp to chirp; right and up turn it up along x and z."""
    chirp, rx, sample = np.indices(TDM.shape)
    tx = np.array([0, 2, 1])[chirp % 3]
    cycles = 80.3 * sample / 256 + 10.4 * chirp / 192 + (tx + rx / 2) * 0.4 + (tx == 1) * 0.5 * 0.2
    noise = np.random.default_rng(0).normal(size=(*TDM.shape, 2)).view(complex)[..., 0]
    (found,), view = Detector(TDM).sense((50 * np.exp(2j * np.pi * cycles) + noise).astype(np.complex64))
    assert view.spectrum.dtype == np.complex64
    assert found.range_m == pytest.approx(80.3 * 0.19529, abs=0.01)
    assert found.velocity_mps == pytest.approx(10.4 * 3.8604e-3 / 2 / (192 * 40e-6), abs=0.005)
    assert found.elevation_rad == pytest.approx(math.asin(0.2), abs=1e-3)
    assert found.azimuth_rad == pytest.approx(math.asin(0.4 / math.sqrt(0.96)), abs=1e-3)


def test_rank_m_shows_in_sub_band_m():
    profile = load_profile("awr2944-ddm")
    radar = SimulatedRadar(profile, Scene(targets=[Body.at(50 * profile.range_resolution_m, rcs_m2=10)]))
    column = RangeDoppler(profile)(unpack(radar.frame(0).data, profile)).unfolded()[:, 50]
    assert np.flatnonzero(column > column.max() / 2).tolist() == [0, 32, 64, 96]


@pytest.mark.parametrize("window", COSINE_TERMS)
def test_a_very_strong_target_is_one_detection_in_any_window(window):
    for seed in range(3):
        target = Body.at(8.1 + 0.07 * seed, 20, 3.1 + 0.09 * seed, rcs_m2=2e4)
        detections, (truth,) = sense(TDM, [target], SensorSettings(window=window), seed)
        assert len(detections) == 1
        assert_found(TDM, detections, truth)


def test_a_weak_target_beside_a_strong_one():
    detections, truths = sense(TDM, [Body.at(10, -10, 2, rcs_m2=1000), Body.at(11.2, 30, 1.0, rcs_m2=0.3)])
    assert len(detections) == 2
    assert detections[0].snr_db - detections[1].snr_db > 30
    assert_found(TDM, detections, truths[1])


@pytest.mark.parametrize(
    ("name", "speed"), [("awr1843-tdm", 0.0), ("awr2944-ddm", 0.0), ("awr2944-ddm", 1 / 3)]
)
def test_two_targets_in_one_cell(name, speed):
    profile = load_profile(name)
    other = speed * profile.max_velocity_mps  # exactly one sub-band
    detections, truths = sense(
        profile, [Body.at(12, -25, 1, rcs_m2=10), Body.at(12, 15, 1 + other, rcs_m2=4)]
    )
    assert len(detections) == 2
    for truth in truths:
        assert_found(profile, detections, truth)


@pytest.mark.parametrize("board", BOARDS)
def test_every_geometry(board):
    chosen = BOARDS[board]
    senders, receivers = range(len(chosen.tx_positions)), range(len(chosen.rx_positions))
    profile = replace(TDM, board=chosen, mimo=Mimo.tdm(senders), rx=tuple(receivers), loops=16)
    flat = board == "awr1642boost"
    detections, (truth,) = sense(profile, [Body.at(9, -33, 2, 0 if flat else 12, rcs_m2=20)])
    assert_found(profile, detections, truth, elevation=not flat)
    assert (detections[0].elevation_rad is None) == flat


@pytest.mark.parametrize("azimuth", [-9, -3, 0.5, 3.3, 12])
def test_a_sparse_array_takes_the_central_alias_and_says_so(azimuth, caplog):
    profile = replace(TDM, rx=(0,))
    detections, (truth,) = sense(profile, [Body.at(9, azimuth, 1, rcs_m2=20)])
    assert_found(profile, detections, truth, elevation=True)
    assert "beyond +-30 degrees" in caplog.text


def test_one_channel_measures_no_angle():
    (found,), _ = sense(replace(TDM, mimo=Mimo.tdm([0]), rx=(0,)), [Body.at(9, 20, rcs_m2=20)])
    assert (found.azimuth_rad, found.elevation_rad) == (None, None)
    assert found.to_json()["azimuth_deg"] is None


@pytest.mark.parametrize("loops", [2, 3])
def test_very_few_loops(loops):
    profile = replace(TDM, loops=loops)
    detections, (truth,) = sense(profile, [Body.at(9, 20, 3, rcs_m2=300)])
    assert len(detections) == 1
    assert_found(profile, detections, truth)


def test_tx_that_fire_together_act_as_one():
    profile = replace(TDM, mimo=Mimo((Chirp((0, 2)),) * 2))
    detections, (truth,) = sense(profile, [Body.at(9, 28, 20, rcs_m2=20)])
    assert_found(profile, detections, truth)


def test_clutter_removal_leaves_only_what_moves():
    targets = [Body.at(6, rcs_m2=300), Body.at(6.3, 10, 1.5), Body.at(20, -30, rcs_m2=1000)]
    detections, truths = sense(TDM, targets, SensorSettings(remove_clutter=True))
    assert len(detections) == 1
    assert_found(TDM, detections, truths[1])


def test_empty_and_zero_frames():
    assert sense(TDM, [])[0] == []
    assert Detector(TDM).sense(np.zeros(TDM.shape, dtype=np.complex64))[0] == []


def test_a_beacon_resolves_speeds_beyond_a_sub_band_and_later_frames_keep_them():
    # Dead ahead, all four aliases fit the array equally well, so only the beacon can tell.
    targets = [
        Body.at(9 + 4 * place, 0, speed, rcs_m2=50) for place, speed in enumerate([-14.9, -6, 0.4, 11.3])
    ]
    radar, detector = SimulatedRadar(PAPER, Scene(targets=targets)), Detector(PAPER)
    for index in range(4):
        table, frame = ChirpTable.plain(PAPER, beacon=index == 0), radar.frame(index)
        detections = detector.sense(unpack(frame.data, PAPER), frame.time_s, table)[0]
        for truth in radar.truth(index):
            assert_found(PAPER, detections, truth)
    unaided = Detector(PAPER).sense(unpack(frame.data, PAPER), frame.time_s)[0]
    assert all(abs(found.velocity_mps) < 4.1 and found.velocity_std_mps > 4 for found in unaided)


@pytest.mark.parametrize(
    "profile", [PAPER, replace(PAPER, mixer_override="shared"), load_profile("awr1843-ddm")]
)
@pytest.mark.parametrize("order", [4, 64])
def test_own_data_is_taken_out(profile, order):
    plan = LinkPlan(
        replace(profile, beacon_period=64, link=PAPER.link.model_copy(update={"qam_order": order}))
    )
    radar = SimulatedRadar(plan.profile, Scene(targets=[Body.at(11, 25, 9, 5, rcs_m2=300)]))
    detector, rng = Detector(plan.profile), np.random.default_rng(5)
    for index in range(4):
        table = plan.table(
            plan.symbol(int(rng.integers(1 << plan.bits()))) if index else None, beacon=not index
        )
        frame = radar.frame(index, table)
        detections = detector.sense(unpack(frame.data, profile), frame.time_s, table)[0]
        assert len(detections) == 1
        assert_found(profile, detections, radar.truth(index)[0], elevation=index > 0)


def test_refining_a_tone_reaches_the_cramer_rao_bound():
    rng = np.random.default_rng(6)
    noise = rng.normal(scale=0.5**0.5, size=(400, 64, 2)).view(complex)[..., 0]
    errors = [refine_tone(3 * tone(64, 10.37) + row, 10) - 10.37 for row in noise]
    assert np.std(errors) == pytest.approx(math.sqrt(6 / (9 * 64)) / (2 * math.pi), rel=0.12)
