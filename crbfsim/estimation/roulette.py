"""Russian roulette on the draws of the importance sampler.

Most failures that q draws lie so deep among the failing frames that their weights hardly count, and yet each runs to
the iteration limit. A draw's own component k bounds its weight, and is known before the frame is decoded:

    w <= w_k = p / (share_k q_k).

A draw survives with the chance r = w_k / tau, kept between 1/16 and 1, and its value is then divided by r. That keeps
the mean, and no value grows beyond tau. So the variance of a draw grows by at most tau P, where P is the rate.
"""

import numpy as np

from crbfsim.channel.frames import generator_key
from crbfsim.estimation.arithmetic import exp, log, uniforms

ROULETTE = 1 / 256  # tau over the truncation
_LEAST_CHANCE = 1 / 16  # so that a pilot still meets failures around the sets that it pushes much too hard


def survival(log_own_ratio: np.ndarray, tau: np.ndarray, key: int) -> np.ndarray:
    """r for the draws that survive, and 0 for the others, from ln(1 / w_k). Where tau is 0, all survive."""
    if not tau.any():
        return np.ones(len(log_own_ratio))
    r = np.clip(exp(-log_own_ratio - log(tau)), _LEAST_CHANCE, 1)
    return np.where(uniforms(generator_key(key, "roulette"), len(r)) < r, r, 0)
