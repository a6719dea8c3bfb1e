"""CFAR on any array, and the agreement of its fast search with its mask."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.dsp import Cfar, CfarSettings, apply_cfar
from mmw_jcr.dsp.windows import window


@given(
    shape=st.tuples(st.integers(1, 40), st.integers(3, 90)),
    rank=st.floats(0.001, 0.999),
    guard=st.tuples(st.integers(0, 3), st.integers(0, 3)),
    training=st.tuples(st.integers(0, 9), st.integers(1, 12)),
    windowed=st.booleans(),
    kind=st.sampled_from(["noise", "holes", "ties", "stripes", "wild"]),
    dtype=st.sampled_from([np.float32, np.float64]),
)
def test_the_order_statistic_search_finds_exactly_the_mask(
    shape, rank, guard, training, windowed, kind, dtype
):
    rng = np.random.default_rng(shape)
    noise = rng.exponential(size=shape)
    power = {
        "noise": noise,
        "holes": noise * np.where(rng.random(shape) < rank, 1e-4, 1),
        "ties": np.floor(noise**2),
        "stripes": noise * 10 ** rng.uniform(-4, 4, (shape[0], 1)),
        "wild": noise**8 * 10 ** rng.uniform(-3, 3, shape[1]),
    }[kind].astype(dtype)
    windows = tuple(window("hann", size) for size in shape) if windowed else None
    cfar = Cfar(shape, CfarSettings("os", 0.05, guard, training, rank), integrations=4, windows=windows)
    rows, columns, _ = cfar.detect(power)
    assert np.array_equal(np.column_stack([rows, columns]), np.argwhere(cfar.mask(power)))


@pytest.mark.parametrize("rank", [0.02, 0.1, 0.5, 0.75, 0.95])
def test_a_quiet_patch_between_the_sampled_rows_hides_nothing(rank):
    power = np.random.default_rng(0).exponential(size=(256, 64)).astype(np.float32)
    power[3:30] *= 1e-6
    power[16, 20] = 1e-2
    cfar = Cfar(power.shape, CfarSettings(rank=rank))
    rows, columns, _ = cfar.detect(power)
    assert cfar.mask(power)[16, 20]
    assert np.array_equal(np.column_stack([rows, columns]), np.argwhere(cfar.mask(power)))


def test_a_range_profile_has_the_textbook_threshold():
    """Cell averaging over N cells sets the threshold at N (rate ** (-1 / N) - 1) times their mean."""
    power = np.full(100, 3, dtype=np.uint8)
    power[40] = 255
    result = apply_cfar(power, CfarSettings("ca", 1e-4))
    assert result.threshold[40] == pytest.approx(3 * 16 * (1e-4 ** (-1 / 16) - 1), rel=1e-3)
    assert result.noise[40] == pytest.approx(3, rel=1e-3)
    assert np.flatnonzero(result.mask).tolist() == [40]


@pytest.mark.parametrize("method", ["ca", "go", "so", "os"])
@pytest.mark.parametrize("shape", [(20000,), (50, 400)])
def test_the_false_alarm_rate_holds_at_any_scale(method, shape):
    power, settings = np.random.default_rng(1).gamma(4, size=shape), CfarSettings(method, 0.02)
    mask = apply_cfar(power, settings, integrations=4).mask
    assert mask.mean() == pytest.approx(0.02, rel=0.15)
    for scale in (1e-200, 1e200):
        assert np.array_equal(apply_cfar(power * scale, settings, integrations=4).mask, mask)
