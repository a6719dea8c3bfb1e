"""The achievable rate of DD-QAM, equations (17) to (24) of the paper.

A codeword is one QAM point in one delay-Doppler cell, seen through two on-grid paths. The mutual information is
the mean of ``log2 p(y | sent) / p(y)``. With z the matched filter's output in a cell, p(y) is proportional to
the mean over cells and points q of ``exp(2 Re(conj(q) z) - |q|^2 SNR)``, whose sum over a square constellation
splits into one for I and one for Q.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from mmw_jcr.arrays import Complex, Real
from mmw_jcr.link.constellation import qam_points


def information_samples(
    cells: tuple[int, int], qam_order: int, snr_db: Sequence[float], count: int, rng: np.random.Generator
) -> Real:
    """Samples of the information in bits, with axes (draw, SNR). Their mean over the draws is the rate.

    The point sent and the noise along it cause most of the scatter, so both are spread evenly over the draws.

    Args:
        cells: The numbers of delays and of Doppler shifts that a symbol can take.
        qam_order: 4, 16 or 64, or 1 to send no point.
        snr_db: The SNRs of a whole symbol after the matched filter.
        count: The number of draws.
        rng: The source of the channels and the noise.
    """
    points = np.ones(1, dtype=complex) if qam_order == 1 else qam_points(qam_order)
    sent = points[np.resize(rng.permutation(len(points)), count)]
    along_noise = special.ndtri((rng.permutation(count) + rng.random(count)) / count) * 0.5**0.5
    return np.array(
        [_draw(cells, points, *pair, snr_db, rng) for pair in zip(sent, along_noise, strict=True)]
    )


def _draw(
    cells: tuple[int, int],
    points: Complex,
    point: complex,
    noise_along: float,
    snr_db: Sequence[float],
    rng: np.random.Generator,
) -> Real:
    delays, dopplers = cells
    gains = rng.normal(size=2) + 1j * rng.normal(size=2)
    gains /= np.linalg.norm(gains)
    lag, doppler_lag = int(rng.integers(1, delays + 1)), int(rng.integers(dopplers))

    def matched(received: Complex) -> NDArray[np.complex64]:
        second = np.roll(received[lag : lag + delays], -doppler_lag, axis=1)
        return (gains[0].conj() * received[:delays] + gains[1].conj() * second).astype(np.complex64).ravel()

    row, column = rng.integers(delays), rng.integers(dopplers)
    codeword = np.zeros((delays + lag, dopplers), dtype=complex)
    codeword[row, column], codeword[row + lag, (column + doppler_lag) % dopplers] = gains * point
    white = rng.normal(scale=0.5**0.5, size=(*codeword.shape, 2)).view(complex)[..., 0]
    along = codeword / abs(point)
    signal, noise = matched(codeword), matched(white + (noise_along - np.vdot(along, white).real) * along)

    bits = []
    for snr in (10 ** (level / 10) for level in snr_db):
        z = snr * signal + snr**0.5 * noise
        each = _log_sum(z.real, np.unique(points.real), snr) + _log_sum(z.imag, np.unique(points.imag), snr)
        own = 2 * (point.conjugate() * z[row * dopplers + column]).real - abs(point) ** 2 * snr
        top = each.max()
        bits.append((own - top - np.log(np.exp(each - top).mean() / len(points))) / np.log(2))
    return np.array(bits, dtype=float)


def _log_sum(z: NDArray[np.float32], levels: Real, snr: float) -> NDArray[np.float32]:
    column = levels.astype(np.float32)[:, None]
    terms = 2 * column * z - column**2 * np.float32(snr)
    top = terms.max(axis=0)
    return top + np.log(np.exp(np.maximum(terms - top, -60)).sum(axis=0))
