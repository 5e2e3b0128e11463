"""95% intervals for error rates."""

from typing import NamedTuple

from scipy import special

TAIL = 0.025
Z = 1.959963984540054  # the normal quantile that leaves that tail


class Rate(NamedTuple):
    value: float
    low: float
    high: float


def frame_error_rate(errors: int, frames: int) -> Rate:
    """With the exact binomial (Clopper-Pearson) interval."""
    low = special.betaincinv(errors, frames - errors + 1, TAIL) if errors else 0.0
    high = special.betaincinv(errors + 1, frames - errors, 1 - TAIL) if errors < frames else 1.0
    return Rate(errors / frames, float(low), float(high))


def bit_error_rate(errors: int, squared: int, failed: int, frames: int, bits: int) -> Rate:
    """With a gamma interval that has the measured variance of the errors in a frame of `bits` bits.

    Bit errors come in bursts, so a binomial interval over bits would be far too narrow. Here the total
    counts as a Poisson number of equal bursts with the same mean and variance. Without a failed frame,
    nothing is known of the size of a burst, and the only safe bound is that of the FER.
    """
    fer = frame_error_rate(failed, frames)
    if errors == 0:
        return fer
    rate = errors / (frames * bits)
    burst = (squared * frames - errors**2) / (errors * max(1, frames - 1))
    if burst == 0:  # every frame failed alike, which says nothing of the spread
        burst = errors / frames
    low, high = special.gammaincinv([errors / burst, errors / burst + 1], [TAIL, 1 - TAIL]) * burst / (frames * bits)
    return Rate(rate, float(low), min(float(high), fer.high))
