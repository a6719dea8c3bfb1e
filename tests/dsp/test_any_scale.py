"""A cube in memory gives the same answers at any scale and in any dtype, and bad ones are refused."""

from dataclasses import replace

import numpy as np
import pytest

from mmw_jcr.adc import unpack
from mmw_jcr.adc.codec import Channels
from mmw_jcr.config import load_profile
from mmw_jcr.dsp import Detector, SensorSettings
from mmw_jcr.dsp.interference import is_interfered, repair
from mmw_jcr.errors import DataError
from mmw_jcr.recording import open_source

SMALL = replace(load_profile("awr1843-tdm"), samples=64, loops=16)
SCALES = 1 / 32768, 1e-12, 1e12, 3e-40, 7e40


def figures(found, scale=1.0):
    gain_db = 20 * np.log10(scale)
    return [(d.range_m, d.velocity_mps, d.azimuth_rad or 0, d.snr_db, d.power_db - gain_db) for d in found]


@pytest.mark.parametrize(
    "name", ["awr1642-studio-moving", "iwr1843-sdk-3tx", "awr2243-studio-4lane", "iwr1843-sdk-pcap"]
)
def test_a_real_frame_gives_the_same_detections_at_any_scale(shared, name):
    folder = shared / "field-data" / "captures" / name
    data = folder / ("one_frame.pcap" if "pcap" in name else "adc_data.bin")
    with open_source(data, folder / "radar.cfg") as radar:
        profile, cube = radar.profile, unpack(radar.read(radar.frame_count - 1).data, radar.profile)
    detector = Detector(profile)
    found, view = detector.sense(cube)
    assert found
    for scale in (1 / float(np.abs(cube).max()), *SCALES):
        scaled = cube * (scale if 1e-20 < scale < 1e20 else np.float64(scale))
        scaled.flags.writeable = False
        again, other = detector.sense(scaled)
        np.testing.assert_allclose(figures(again, scale), figures(found), atol=2e-3)
        assert float(other.power.max()) / scale**2 == pytest.approx(view.power.max(), rel=1e-4)
        assert is_interfered(scaled) == is_interfered(cube)


@pytest.mark.parametrize("scale", SCALES)
def test_bursts_are_found_and_repaired_at_any_scale(make_cube, scale):
    clean = np.round(make_cube(SMALL, [(5, 1, 10, 300)], np.random.default_rng(0), noise=5)).astype(complex)
    hit = clean.copy()
    hit[3::5, :, 20:23] += 3000
    assert is_interfered(hit * scale) and not is_interfered(clean * scale)
    given = hit * scale
    given.flags.writeable = False
    np.testing.assert_allclose(repair(given) / scale, repair(hit), atol=0.1)
    assert np.linalg.norm(repair(given) / scale - clean) < 0.1 * np.linalg.norm(hit - clean)


@pytest.mark.parametrize("dtype", [np.int16, np.int64, np.float16, np.float64, ">f4", np.longdouble])
def test_real_samples_may_have_any_dtype(make_cube, dtype):
    profile = replace(SMALL, sampling="real")
    cube = np.round(make_cube(SMALL, [(5, 1, 10, 1500)], np.random.default_rng(0), noise=9).real)
    (found,), _ = Detector(profile).sense(np.asfortranarray(cube.astype(dtype)))
    assert found == Detector(profile).sense(cube)[0][0]
    assert not is_interfered(cube.astype(dtype))


def test_the_clutter_background_lasts_at_a_tiny_scale(make_cube):
    profile, rng = replace(SMALL, loops=1), np.random.default_rng(0)
    detector = Detector(profile, SensorSettings(remove_clutter=True))
    for frame in range(8):
        echoes = [(5, 0, 0, 100)] + [(12, 0, 0, 150)] * (frame == 7)
        found, _ = detector.sense(make_cube(profile, echoes, rng) * 1e-12, 0.05 * frame)
    assert [round(one.range_m) for one in found] == [12]


def test_a_bad_cube_is_refused_with_its_cause():
    good = np.ones(SMALL.shape, dtype=np.complex64)
    holed = good.copy()
    holed[3, 2, 1] = np.nan
    for cube, cause in ((holed, "NaN"), (good[0], "chirp, rx, sample"), (b"ab", "unpack"), (None, "numbers")):
        for call in (Detector(SMALL).sense, is_interfered, repair):
            with pytest.raises(DataError, match=cause):
                call(cube)
    for profile, cube, cause in (
        (SMALL, good.real, "cube is real"),
        (replace(SMALL, sampling="real"), good, "cube is complex"),
        (SMALL, good.swapaxes(1, 2), "shape"),
    ):
        with pytest.raises(DataError, match=cause):
            Detector(profile).sense(cube)
    with pytest.raises(DataError, match="NaN"):
        Detector(SMALL).sense(Channels(holed, SMALL))
