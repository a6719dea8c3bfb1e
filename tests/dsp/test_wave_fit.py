import numpy as np
import pytest
from scipy import optimize

from mmw_jcr.dsp import beam_grid, wave_fit
from mmw_jcr.dsp.angles import Array

TX = np.array([[0, 0], [1, 0.5], [2, 0]])
POSITIONS = TX[:, None] + np.arange(4)[:, None] * [0.5, 0]
CODES = {
    "tdm": np.eye(3, dtype=complex)[[0, 2, 1]],
    "ddm": np.exp(2j * np.pi / 4 * np.outer(np.arange(4), np.arange(3))),
    "not orthogonal": np.array([[1, 0.3, 0], [0, 1, 0.2j], [0.1, 0, 0.7]]),
}


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def steering(code, gains, direction):
    return code @ (gains * np.exp(2j * np.pi * POSITIONS @ direction))


def scene(code, sources, noise, cells=6):
    rng = np.random.default_rng(sources)
    gains = 1 + 0.1 * gaussian(rng, 3, 4)
    truth = np.array([[-0.3, 0.1], [0.25, -0.2]])[:sources] + rng.uniform(-0.1, 0.1, (cells, sources, 2))
    values = np.array(
        [sum((2 + k * 1j) * steering(code, gains, d) for k, d in enumerate(one)) for one in truth]
    )
    return Array(POSITIONS, gains, (90, 90)), gains, truth, values + noise * gaussian(rng, *values.shape)


@pytest.mark.parametrize("noise", [1e-6, 0.2])
@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("code", CODES.values(), ids=CODES)
def test_the_fit_is_the_least_squares_one(code, sources, noise):
    array, gains, truth, values = scene(code, sources, noise)
    fit = array.fit(values, code, None, truth + 0.03, 12)
    for cell, data in enumerate(values.reshape(len(values), -1)):

        def residual(directions, data=data):
            waves = np.array([steering(code, gains, one).ravel() for one in directions.reshape(-1, 2)]).T
            return (data - waves @ np.linalg.lstsq(waves, data)[0]).view(float)

        best = optimize.least_squares(residual, truth[cell].ravel(), xtol=1e-14, ftol=1e-14, gtol=1e-14)
        assert fit.direction[cell].ravel() == pytest.approx(best.x, abs=1e-4 * noise + 1e-9)
        assert fit.misfit[cell] == pytest.approx(2 * best.cost, rel=1e-4)
        assert fit.variance[cell].ravel() == pytest.approx(
            np.diag(np.linalg.inv(best.jac.T @ best.jac)) / 2, rel=0.05
        )


@pytest.mark.parametrize("sources", [1, 2])
@pytest.mark.parametrize("code", ["tdm", "ddm"])
def test_every_way_to_the_equations_gives_one_fit(code, sources, monkeypatch):
    """By vectors, by moments, and in batches. Two steps do not converge."""

    def fit(shift=None):
        array, _, truth, values = scene(CODES[code], sources, 0.3)
        return vars(array.fit(values, CODES[code], shift, truth + 0.1, 2))

    by_vectors, by_moments = fit(np.zeros((6, sources), dtype=int)), fit()
    monkeypatch.setattr(wave_fit, "_BATCH_VALUES", 4 * 12)
    for other in (by_moments, fit()):
        for name, values in by_vectors.items():
            np.testing.assert_allclose(other[name], values, rtol=1e-7, atol=1e-9, err_msg=name)


def test_the_search_by_rows_finds_the_strongest_of_all_beams(monkeypatch):
    rng = np.random.default_rng(0)
    positions = np.pi * np.column_stack([rng.integers(0, 30, 40), rng.choice([0, 1, 4, 6], 40)])
    grid = positions, 1 + 0.2 * gaussian(rng, 40), np.linspace(-0.98, 0.98, 91), np.linspace(-0.6, 0.6, 13)
    waves = np.exp(1j * rng.uniform(-0.7, 0.7, (900, 2)) @ positions.T)
    values = np.logspace(-2, 2, 900)[:, None] * waves + gaussian(rng, 900, 40)
    monkeypatch.setattr(beam_grid, "_MOST_PRODUCTS", 0)
    by_rows = beam_grid.BeamGrid(*grid).strongest(values)
    monkeypatch.setattr(beam_grid, "_MOST_PRODUCTS", 2**30)
    direction, amplitude = beam_grid.BeamGrid(*grid).strongest(values)
    np.testing.assert_array_equal(by_rows[0], direction)
    np.testing.assert_allclose(by_rows[1], amplitude, rtol=1e-5)
    beams = grid[1] * np.exp(1j * direction @ positions.T)
    np.testing.assert_allclose(amplitude, np.abs(np.vecdot(beams, values)), rtol=1e-4)


def test_unit_phasors_are_the_exponential():
    phase = np.random.default_rng(0).uniform(-300, 300, (100, 100))
    assert np.abs(wave_fit.unit_phasors(phase) - np.exp(1j * phase)).max() < 1e-10
