"""The inverse of a Hermitian, positive definite Toeplitz matrix, which its first column alone determines.

By the formula of Gohberg and Semencul it is A·Aᴴ − B·Bᴴ, where A and B are lower triangular Toeplitz matrices. The
first column of A is that of the inverse, scaled, and that of B is the same reversed, conjugated and moved down by one.
"""

import math
from functools import cached_property

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

_ROWS_AT_ONCE = 8  # so few stay in the cache
_MOST_FOR_LEVINSON = 1500
_MOST_ITERATIONS = 200
_CEPSTRUM_TAIL, _LONGEST_CEPSTRUM = 1e-4, 1 << 22


class ToeplitzInverse:
    """Of the matrix with this first `column`. Its methods work along the last axis."""

    def __init__(self, column: np.ndarray) -> None:
        self._size = size = len(column)
        first = _first_column_of_inverse(column)
        self._forward = first / math.sqrt(first[0].real)
        self._backward = np.append(0, self._forward[:0:-1].conj())
        self._spectra: dict[int, np.ndarray] = {}
        self._circular = fft.next_fast_len(size) == size
        if self._circular:
            self._twist = np.exp(1j * np.pi * np.arange(size) / size)
            circulant, skew = fft.fft([self._forward, self._forward * self._twist])
            self._circulants, self._skews = np.stack([circulant.conj(), circulant]), np.stack([skew, skew.conj()]) / 2
        else:
            self._filters = fft.fft([self._forward, self._backward], fft.next_fast_len(2 * size - 1))

    def times(self, rows: np.ndarray) -> np.ndarray:
        product = np.empty(rows.shape, complex)
        multiply = self._by_circulants if self._circular else self._by_triangles
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            product[start : start + _ROWS_AT_ONCE] = multiply(rows[start : start + _ROWS_AT_ONCE])
        return product

    def _by_triangles(self, rows: np.ndarray) -> np.ndarray:
        spectra = fft.fft(rows, self._filters.shape[1])[:, None]
        halves = fft.ifft(spectra * self._filters.conj(), overwrite_x=True)
        halves[..., self._size :] = 0
        halves = fft.fft(halves, overwrite_x=True)
        halves *= self._filters
        return fft.ifft(halves[:, 0] - halves[:, 1], overwrite_x=True)[:, : self._size]

    def _by_circulants(self, rows: np.ndarray) -> np.ndarray:
        """Ammar and Gader's (S·Cᴴ + Sᴴ·C)/2, in the circulant and the skew-circulant of A, needs no padding."""
        halves = fft.ifft(fft.fft(rows)[:, None] * self._circulants, overwrite_x=True)
        halves *= self._twist
        halves = fft.fft(halves, overwrite_x=True)
        halves *= self._skews
        return fft.ifft(halves[:, 0] + halves[:, 1], overwrite_x=True) * self._twist.conj()

    def spectra_of_products(
        self, waves: np.ndarray, polynomials: np.ndarray, places: np.ndarray, count: int
    ) -> np.ndarray:
        """A few points of the inverse transform of `times` each wave times each polynomial, with no transform.

        Along a diagonal the inverse grows by the columns of A and B alone. So a product differs from its own shift by
        a sum of those two, and its spectrum follows from theirs, as in the formula of Christoffel and Darboux.

        Args:
            waves: rows of unit size whose phase advances evenly.
            polynomials: a few real rows, of degree 0, 1, 2 and so on.
            places: among the `count` points of the transform. None may lie at a wave's own peak, which divides by 0.

        Returns:
            (waves, polynomials, places).
        """
        advance = np.linalg.lstsq(polynomials[:, :-1].T, polynomials[:, 1:].T)[0]  # each one's shift, in the others
        turn, first = waves[:, 1:2] / waves[:, :1], self._forward[0].real
        rows = np.stack([self._forward.conj(), -self._backward.conj(), -first * self._forward[::-1]])
        shares = waves @ (polynomials[:, None] * rows).reshape(-1, self._size).T
        shares = shares.reshape(len(waves), -1, 3)
        # The shift brings in an entry from beyond the wave's end, and pushes the product's last one out.
        shares[..., 1] -= first * waves[:, -1:] * turn * (polynomials[:, -1] @ advance)
        shares[..., 2] = turn * (shares[..., 2] @ advance)
        if count not in self._spectra:
            beyond_end = np.exp(2j * np.pi * (np.arange(count) * self._size % count) / count)
            columns = fft.ifft([self._forward, self._backward], count, norm="forward")
            self._spectra[count] = np.vstack([columns, beyond_end])
        spectra = (shares.reshape(-1, 3) @ self._spectra[count][:, places]).reshape(len(waves), -1, len(places))
        ratios = turn * np.exp(2j * np.pi * places / count)
        gains = 1 / (1 - ratios)
        for degree in range(len(polynomials)):
            for lower in range(degree):
                spectra[:, degree] += advance[lower, degree] * ratios * spectra[:, lower]
            spectra[:, degree] *= gains
        return spectra

    def wave_energies(self, count: int) -> np.ndarray:
        """wᴴ·inverse·w for the unit waves w that fall by 0, 1/count, 2/count and so on of a turn in each entry."""
        plain, ramped = fft.ifft([self._forward, self._forward * np.arange(self._size)], count, norm="forward")
        return self._size * np.abs(plain) ** 2 - 2 * (ramped * plain.conj()).real

    @cached_property
    def log_determinant(self) -> float:
        """Of the matrix itself, by Szegő's strong limit theorem.

        That is exact for the autoregressive process of this covariance, whose filter is the first column of A.
        """
        length = fft.next_fast_len(8 * self._size, real=True)
        while True:
            cepstrum = fft.rfft(np.log(np.abs(fft.fft(self._forward, length)) ** 2), norm="forward")
            terms = np.arange(len(cepstrum)) * np.abs(cepstrum) ** 2
            if terms[len(terms) // 2 :].sum() < _CEPSTRUM_TAIL or length > _LONGEST_CEPSTRUM:
                return float(terms.sum() - 2 * self._size * math.log(self._forward[0].real))
            length *= 2


def _first_column_of_inverse(column: np.ndarray) -> np.ndarray:
    size, unit = len(column), np.eye(1, len(column), dtype=complex)[0]
    if size > _MOST_FOR_LEVINSON:
        # Conjugate gradients, preconditioned by a circulant. Parzen's window keeps it positive, and leaks little.
        length = fft.next_fast_len(2 * size - 1)
        spectrum = 2 * fft.fft(column, length).real - column[0].real
        lags = np.arange(size) / size
        window = 2 * (1 - lags) ** 3 - np.maximum(1 - 2 * lags, 0) ** 3
        smoothed = 2 * fft.fft(column * window).real - column[0].real
        matrix = LinearOperator((size, size), lambda v: fft.ifft(fft.fft(v, length) * spectrum)[:size], dtype=complex)
        rough_inverse = LinearOperator((size, size), lambda v: fft.ifft(fft.fft(v) / smoothed), dtype=complex)
        first, unfinished = cg(matrix, unit, rtol=1e-14, maxiter=_MOST_ITERATIONS, M=rough_inverse)
        if not unfinished:
            return first
    return linalg.solve_toeplitz((column, column.conj()), unit, check_finite=False)
