import warnings

import numpy as np
import pytest

from mmw_jcr import DataError, load_profile, pack, unpack
from mmw_jcr.adc import SignalLossWarning

PROFILE = load_profile("awr1843-tdm")
NOISE = np.random.default_rng(0).standard_normal((*PROFILE.shape, 2)).view(complex)[..., 0]
CUBE = 20 * NOISE + 900 * np.exp(0.3j * np.arange(PROFILE.samples))


@pytest.mark.parametrize("cube", [CUBE, 5 * NOISE, np.rint(NOISE), 0 * NOISE, np.zeros(PROFILE.shape, int)])
def test_counts_pack_in_silence(cube):
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(unpack(pack(cube, PROFILE), PROFILE), np.rint(cube))


@pytest.mark.parametrize(
    ("cube", "message"),
    [
        (CUBE / abs(CUBE).max(), "so small"),
        (CUBE / CUBE.std(), "so small"),
        (CUBE * 40, "clipped"),
        (CUBE.real, "mirror"),
    ],
)
def test_a_damaged_signal_is_announced(cube, message):
    with pytest.warns(SignalLossWarning, match=message):
        assert len(pack(cube, PROFILE)) == PROFILE.frame_bytes


@pytest.mark.parametrize(
    ("cube", "message"),
    [
        (CUBE / 32768, "round to 0"),
        (CUBE * np.nan, "NaN"),
        (CUBE.T, "chirp, rx, sample"),
        ([1, 2], "numpy array"),
    ],
)
def test_a_lost_signal_is_refused(cube, message):
    with pytest.raises(DataError, match=message):
        pack(cube, PROFILE)
