"""Russian roulette on the draws of the importance sampler.

Most failures that q draws lie so deep among the failing frames that their weights hardly count, and yet each runs to
the iteration limit. A draw's own component k bounds its weight, and is known before the frame is decoded:

    w <= w_k = p / (share_k q_k).

A draw survives with the chance r = min(1, w_k / tau), and its value is then divided by r. That keeps the mean, and no
value grows beyond tau. So the variance of a draw grows by at most tau P, where P is the rate.
"""

from typing import NamedTuple

import numpy as np

from crbfsim.channel.frames import generator_key
from crbfsim.estimation.arithmetic import exp, log, uniforms

_TAU = 1 / 256  # of the truncation


class Roulette(NamedTuple):
    truncation: np.ndarray  # c of each stratum
    least_chance: float = 0.0  # of r

    def survival(self, log_own_ratio: np.ndarray, stratum: np.ndarray, key: int) -> np.ndarray:
        """r for the draws that survive, and 0 for the others, from ln(1 / w_k)."""
        log_tau = log(_TAU * self.truncation)[stratum]
        r = np.clip(exp(-log_own_ratio - log_tau), self.least_chance, 1)
        return np.where(uniforms(generator_key(key, "roulette"), len(r)) < r, r, 0)
