"""From the sums of an estimate to its rates and their 95% intervals.

Importance weights and SMC runs are skewed: a sample that has missed a rare large value has a low mean, and a low
variance too. So the interval is Fay and Feuer's (1997) for a weighted count. With the mean m, its variance v, and
G(m, v) the gamma distribution that has those two,

    low  = the 2.5% quantile of G(m, v)
    high = the 97.5% quantile of G(m + d, v + d^2)

where d is what one more large value would add to m. For the importance sampler that is a draw as heavy as the
truncation. The SMC runs have no bound, so d is half their standard error. Student's t widens v where trials are few.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scipy import special

from crbfsim.rates import TAIL, Rate
from crbfsim.store.estimates import RATES, Estimate, Part

_COST_OF_A_DRAW = 1 / 3  # over that of an SMC run's frame, since few draws are left to fail after the roulette
# The least shares of a point's cost. Either part may yet meet failures that it has not seen.
_LEAST_FOR_SMC = 0.15
_LEAST_FOR_SAMPLER = _LEAST_FOR_SMC / 3
# The first run of a larger size outweighs all before it, and would leave Student's t under one degree of freedom.
_LEAST_RUNS = 3
_FERS = (RATES.index("code_fer"), RATES.index("fer"))


class Term(NamedTuple):
    """What one part of one seed adds to a rate."""

    mean: float
    variance: float  # of that mean
    unseen: float  # d
    trials: float  # the effective number, since they differ in their averaging weights

    def doubled(self) -> "Term":
        """As it would be after as many trials again."""
        return Term(self.mean, self.variance / 2, self.unseen / 2, 2 * self.trials)


def seed_shares(estimates: Sequence[Estimate]) -> Iterator[tuple[Estimate, float]]:
    """Seeds are averaged by their work. Weights from their variances would favour those that missed something."""
    frames = sum(each.frames for each in estimates)
    return ((each, each.frames / frames) for each in estimates)


def _term(part: Part, rate: int, share: float, largest_value: float | None) -> Term:
    mean = part.mean(rate)
    trials = part.u**2 / part.u_squares
    deviations = part.squares[rate] - 2 * mean * part.products[rate] + mean * mean * part.u_squares  # u^2 (x - mean)^2
    variance = max(0.0, deviations) / part.u_squares / (trials - 1)
    unseen = math.sqrt(variance) / 2 if largest_value is None else max(largest_value, part.peak[rate]) / trials
    return Term(share * mean, share * share * variance, share * unseen, trials)


def _terms(estimates: Sequence[Estimate], rate: int) -> list[Term]:
    """For each seed, that of the importance sampler and then that of the SMC runs."""
    fer_on_same_bits = max(fer for fer in _FERS if fer <= rate)
    terms = []
    for estimate, share in seed_shares([each.of_rate(rate) for each in estimates]):
        fer = estimate.mean(fer_on_same_bits)
        mean_loss = estimate.mean(rate) / fer if fer else 1  # of a failure: for a BER, its share of wrong bits
        terms.append(_term(estimate.sampler, rate, share, largest_value=min(1.0, estimate.truncation) * mean_loss))
        smc = _term(estimate.smc, rate, share, largest_value=None)
        terms.append(smc._replace(trials=max(smc.trials, _LEAST_RUNS)) if estimate.revision > 1 else smc)
    return terms


def _gamma_quantile(mean: float, variance: float, probability: float) -> float:
    if not (mean and variance):
        return mean
    return float(special.gammaincinv(mean * mean / variance, probability)) * variance / mean


def _student_over_normal(trials: float) -> float:
    return float(special.stdtrit(trials - 1, TAIL) / special.ndtri(TAIL))


def _interval(terms: Sequence[Term]) -> Rate:
    mean = sum(term.mean for term in terms)
    variance = sum(term.variance * _student_over_normal(term.trials) ** 2 for term in terms)
    unseen = max(term.unseen for term in terms)
    low = _gamma_quantile(mean, variance, TAIL)
    high = max(_gamma_quantile(mean + unseen, variance + unseen * unseen, 1 - TAIL), mean + unseen)
    return Rate(min(1.0, mean), min(1.0, low), min(1.0, high))


def estimated_rate(estimates: Sequence[Estimate], name: str) -> Rate:
    """One of `RATES`, over the seeds of a point."""
    return _interval(_terms(estimates, RATES.index(name)))


def _relative_width(terms: Sequence[Term]) -> float:
    value, low, high = _interval(terms)
    return max(high - value, value - low) / value if value else math.inf


def precision_of(estimates: Sequence[Estimate]) -> float:
    """The share of the FER within which its interval lies: the worse of those on information and on all bits."""
    return max(_relative_width(_terms(estimates, rate)) for rate in _FERS)


def followed_precision(estimate: Estimate) -> float:
    """The same for the rates that this estimate's own sums give, apart from its estimate on `information`."""
    return _relative_width(_widest_terms(estimate))


def _widest_terms(estimate: Estimate) -> list[Term]:
    own_rates = (rate for rate in _FERS if estimate.of_rate(rate) is estimate)
    return max((_terms([estimate], rate) for rate in own_rates), key=_relative_width)


def needs_smc(estimate: Estimate) -> bool:
    """Whether more SMC runs narrow the interval more, for their cost, than more draws do."""
    cost_of_sampler = _COST_OF_A_DRAW * estimate.sampler.frames
    share_of_smc = estimate.smc.frames / (estimate.smc.frames + cost_of_sampler)
    if not _LEAST_FOR_SMC < share_of_smc < 1 - _LEAST_FOR_SAMPLER:
        return share_of_smc <= _LEAST_FOR_SMC
    sampler, smc = _widest_terms(estimate)
    width = _relative_width([sampler, smc])
    gain_by_sampler = width - _relative_width([sampler.doubled(), smc])
    gain_by_smc = width - _relative_width([sampler, smc.doubled()])
    return gain_by_smc / estimate.smc.frames > gain_by_sampler / cost_of_sampler
