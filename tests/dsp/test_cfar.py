import numpy as np
import pytest

from mmw_jcr.dsp import Cfar, CfarSettings
from mmw_jcr.dsp.windows import window
from mmw_jcr.errors import ConfigError

METHODS = ["ca", "go", "so", "os"]


def noise_maps(rng, count, shape, integrations, windows):
    taper = np.outer(*windows).astype(np.float32)
    for _ in range(count):
        samples = rng.standard_normal((integrations, *shape, 2), dtype=np.float32).view(np.complex64)[..., 0]
        yield (np.abs(np.fft.fft2(samples * taper)) ** 2).sum(axis=0).astype(np.float32)


@pytest.mark.parametrize(
    ("shape", "integrations", "names"),
    [
        ((64, 128), 1, ("hann", "hann")),
        ((64, 128), 12, ("hann", "hann")),
        ((32, 256), 4, ("blackmanharris", "blackmanharris")),
        ((64, 128), 4, ("rectangular", "rectangular")),
        ((8, 128), 4, ("hann", "hann")),
        ((2, 256), 4, ("rectangular", "hann")),
        ((1, 128), 12, ("rectangular", "hann")),
    ],
)
def test_measured_false_alarm_rate(shape, integrations, names):
    windows, rate = tuple(map(window, names, shape)), 2e-3
    detectors = {
        m: Cfar(shape, CfarSettings(m, rate), integrations=integrations, windows=windows) for m in METHODS
    }
    maps = list(
        noise_maps(np.random.default_rng(1), 300_000 // (shape[0] * shape[1]), shape, integrations, windows)
    )
    for method, cfar in detectors.items():
        measured = sum(len(cfar.detect(power)[0]) for power in maps) / (len(maps) * maps[0].size)
        assert 0.7 * rate < measured < 1.3 * rate, method
        assert np.mean([cfar.noise(power).mean() / power.mean() for power in maps[:20]]) == pytest.approx(
            1, abs=0.06
        )


def test_single_look_factors_match_their_closed_forms():
    cells = 13 * 21 - 5 * 5
    assert Cfar((64, 64), CfarSettings("ca", 1e-6)).factor == pytest.approx(
        cells * (1e6 ** (1 / cells) - 1), rel=1e-4
    )
    ranked = Cfar((1, 64), CfarSettings("os", 1e-6, (0, 2), (0, 8), rank=0.7))
    raw = ranked.threshold(np.ones((1, 64), dtype=np.float32))[0, 0]
    assert np.prod([(16 - i) / (16 - i + raw) for i in range(12)]) == pytest.approx(1e-6, rel=1e-2)


@pytest.mark.parametrize("method", METHODS)
def test_estimate_is_that_of_the_training_cells_even_beside_a_huge_target(method):
    power = np.random.default_rng(2).exponential(size=(16, 40)).astype(np.float32)
    power[1, 2] = 1e12
    cfar = Cfar(power.shape, CfarSettings(method, 1e-3, (1, 1), (2, 3)))
    scale = cfar.noise(np.ones_like(power))[0, 0]
    for row, column in [(1, 2), (0, 1), (15, 39), (8, 20)]:
        box = np.roll(power, (3 - row, 4 - column), axis=(0, 1))[:7, :9].astype(float)
        ring = np.concatenate([box[:, :3], box[:, 6:], box[:2, 3:6], box[5:, 3:6]], axis=0).ravel()
        halves = box[:, :3].mean(), box[:, 6:].mean()
        expected = {"ca": ring.mean(), "go": max(halves), "so": min(halves), "os": np.sort(ring)[40]}[method]
        assert cfar.noise(power)[row, column] == pytest.approx(expected * scale, rel=1e-4)
    rows, columns, _ = cfar.detect(power)
    np.testing.assert_array_equal(np.argwhere(cfar.mask(power)), np.column_stack([rows, columns]))
    np.testing.assert_allclose(cfar.threshold_at(power, rows, columns), cfar.threshold(power)[rows, columns])


def test_only_the_ordered_statistic_sees_a_weak_target_among_strong_ones():
    power = np.ones((32, 64), dtype=np.float32)
    power[10, [24, 30, 36]] = 1e5, 100, 1e5
    seen = {m: bool(Cfar(power.shape, CfarSettings(m)).mask(power)[10, 30]) for m in METHODS}
    assert seen == {"ca": False, "go": False, "so": False, "os": True}


@pytest.mark.parametrize(
    "wrong", [{"method": "x"}, {"false_alarm_rate": 0}, {"training": (1, 0)}, {"rank": 1}]
)
def test_bad_settings(wrong):
    with pytest.raises(ConfigError):
        CfarSettings(**wrong)
