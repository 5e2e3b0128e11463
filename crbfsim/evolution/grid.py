"""Densities on a grid of LLRs, and their Fourier transforms."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy import fft

LINEAR = (0, 1)  # the grid points that share a value, counted from the one below it
CUBIC = (-1, 0, 1, 2)
_DAMPING = 28  # a sum that wraps round the period is left with e^-28 of its probability
_NEGLIGIBLE = 1e-10


class Grid(NamedTuple):
    """The LLRs from -top to top steps. A density is a row with a probability for each."""

    step: float
    top: int
    stencil: tuple[int, ...]

    @property
    def llrs(self) -> np.ndarray:
        return self.step * np.arange(-self.top, self.top + 1)

    def neighbours(self, llrs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The grid point below each LLR, and the shares of the stencil around it, by Lagrange's interpolation."""
        position = np.clip(llrs / self.step, -self.top, self.top)
        below = np.floor(position).astype(int)
        shares = [math.prod((position - below - j) / (i - j) for j in self.stencil if j != i) for i in self.stencil]
        return below, np.stack(shares, axis=-1)

    def placed(self, llrs: np.ndarray) -> sp.csr_array:
        """A row for each LLR: the density that stands for it."""
        below, shares = self.neighbours(llrs)
        points = np.clip(np.add.outer(below, self.stencil), -self.top, self.top) + self.top
        rows = np.repeat(np.arange(len(llrs)), len(self.stencil))
        return sp.csr_array((shares.ravel(), (rows, points.ravel())), shape=(len(llrs), 2 * self.top + 1))

    def parts(self, densities: np.ndarray) -> np.ndarray:
        """The even and odd parts, P(m) + P(-m) and P(m) - P(-m), by (row, part, magnitude m)."""
        positive = densities[:, None, self.top :]
        negative = densities[:, None, self.top :: -1]
        parts = np.concatenate([positive + negative, positive - negative], axis=1)
        parts[:, 0, 0] /= 2  # 0 is its own mirror image
        return parts

    def densities(self, parts: np.ndarray) -> np.ndarray:
        even = parts[:, 0, 1:]
        odd = parts[:, 1, 1:]
        return np.concatenate([(even - odd)[:, ::-1] / 2, parts[:, 0, :1], (even + odd) / 2], axis=1)


class WrapsRound(Exception):
    """A sum reaches so far below 0 that it needs a longer period."""


class Fourier:
    """Transforms whose product is that of the sum of LLRs.

    Densities are first weighted by a falling exponential, which commutes with their convolution. So the period need
    not hold the large positive sums: they fade, and are known from what the others leave.
    """

    def __init__(self, top: int, period: float) -> None:
        self._top = top
        self.period = fft.next_fast_len(math.ceil(period), real=True)
        self._depth = self.period // 2
        self._weights = np.exp(-_DAMPING / self.period * np.arange(-self._depth, top + 1))
        places = np.arange(-self._depth, top + 1)
        self._deepest = self._summing(places < self._depth // 4 - self._depth)
        self._wrong = self._summing(np.heaviside(-places, 0.5))

    def _summing(self, factors: np.ndarray) -> np.ndarray:
        """What takes a transform straight to the sum of its probabilities times these factors, by Parseval."""
        periodic = np.zeros(self.period)
        periodic[np.arange(-self._depth, self._top + 1)] = factors / self._weights
        frequencies = np.arange(self.period // 2 + 1)
        copies = np.where(2 * frequencies % self.period == 0, 1, 2)  # a real transform leaves out the mirror images
        return copies * np.fft.rfft(periodic).conj() / self.period

    def _check_period(self, transforms: np.ndarray) -> None:
        if (transforms * self._deepest).real.sum(axis=-1).max() > _NEGLIGIBLE:
            raise WrapsRound

    def error_probability(self, transform: np.ndarray) -> float:
        """That the sum is negative, and half of that it is 0."""
        self._check_period(transform)
        return float((transform * self._wrong).real.sum())

    def forward(self, densities: np.ndarray) -> np.ndarray:
        top = self._top
        weighted = densities * self._weights[-2 * top - 1 :]
        padded = np.zeros((len(densities), self.period))
        padded[:, : top + 1] = weighted[:, top:]
        padded[:, -top:] = weighted[:, :top]
        return np.fft.rfft(padded)

    def back(self, transforms: np.ndarray) -> np.ndarray:
        """The densities, with all that lies beyond the grid at its ends."""
        top = self._top
        self._check_period(transforms)
        periodic = np.fft.irfft(transforms, self.period)
        sums = np.concatenate([periodic[:, -self._depth :], periodic[:, : top + 1]], axis=1) / self._weights
        densities = sums[:, -2 * top - 1 :]
        densities[:, 0] = sums[:, : -2 * top].sum(axis=1)
        densities[:, -1] = 1 - densities[:, :-1].sum(axis=1)
        return densities
