import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mmw_jcr.sim import exact


def test_no_table_entry_is_near_enough_to_a_half_for_libm_to_matter():
    values = np.concatenate([exact.unrounded_phasors().view(float), exact.unrounded_normals()])
    assert np.abs(values % 1 - 0.5).min() > 1e-7  # libraries differ by about 1e-11 here


@given(st.floats(-300, 100))
def test_amplitude(level_db):
    assert math.isclose(exact.amplitude(level_db), 10 ** (level_db / 20), rel_tol=1e-12)


@given(st.floats(-720, 720))
def test_cos_sin(degrees):
    radians = math.radians(degrees)
    np.testing.assert_allclose(exact.cos_sin(degrees), (math.cos(radians), math.sin(radians)), atol=1e-14)


def test_noise_is_unit_normal():
    noise = exact.normal_table()[exact.random_words(400_001, 1, 2)]
    assert len(noise) == 400_001
    assert abs(noise.mean()) < 0.01
    assert abs(noise.var() - 1) < 0.01
    assert abs((noise**4).mean() - 3) < 0.05
