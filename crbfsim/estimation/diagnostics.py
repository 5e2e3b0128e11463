"""The reasons to distrust an estimate that its interval does not show. docs/estimates.md says what to do about each.

The main one is a small effective sample size (Kong, 1992),

    ESS = (sum_a x_a)^2 / sum_a x_a^2,

where x_a is what ancestor a adds to the FER. A draw of the importance sampler is its own ancestor. In an SMC run,
particles that descend from one frame of level 0 are not independent, and so count as one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from crbfsim.estimation.budget import QUICK_RUNS, RUNS_OF_EACH_BUDGET
from crbfsim.estimation.interval import estimated_rate, precision_of, seed_shares
from crbfsim.store.estimates import Estimate, Part

TOO_DEEP = 1e-90  # near which the squares of weights underflow

_MATTERS = 0.25  # the share of an estimate from which a part must be well founded


class _Demands(NamedTuple):
    """What is asked of an estimate before it may end."""

    little: float  # the share of the FER that quick SMC runs may find, and still suffice
    little_near: float  # the same for the share that lies near the truncation
    much_near: float  # the most of that share that the SMC runs may leave unmatched
    slight: float  # an unmatched share under this gets no warning, and no draws to tell whether it is more
    smc_per_width: float  # the SMC runs also matter from this share of the interval's relative width
    # Where they matter, they need these if they carry the whole FER, and otherwise in proportion to their share.
    large_runs: int  # after the thorough ones
    ancestors: int  # as an effective sample size


_LIGHT = _Demands(
    little=0.02,
    little_near=0.08,
    much_near=math.inf,
    slight=math.inf,
    smc_per_width=math.inf,
    large_runs=0,
    ancestors=10,
)
# Far below the rates that can be counted, small SMC runs may all lack a kind of failure, and agree on too low a rate.
_STRICT = _Demands(
    little=0.0003,
    little_near=math.inf,
    much_near=0.2,
    slight=0.05,
    smc_per_width=0.25,
    large_runs=4,
    ancestors=30,
)
_LEAST_SHARE = 1 / 3  # that the SMC runs are taken to carry, since small ones understate it
_LEAST_ANCESTORS = 10
_LEAST_WEIGHTS = 30  # the effective sample size that the importance sampler needs, if it matters
_SAMPLES = {"sampler": "weights", "smc": "ancestors"}
_HIGHEST_TRUNCATION = 2**16  # times the FER, from which it is not raised. The draws must be some ten times as many
_HEAVIEST_DRAW = 1 / 16  # of the FER. While a draw may add more, one chance draw looks like a pile of weights
_SMC_SCATTER = 2  # the factor by which SMC runs that see a kind of failure may fall short of it by chance
_NARROW = 0.125  # a relative width
_UNMATCHED_PER_WIDTH = 0.25  # what lies beyond the truncation is in no interval, and gets a warning from this on
_WIDEST = 0.5  # a wider interval is judged as one of this relative width
_FEW_IN_MESSAGE = 20  # under one failure in this many has a wrong information bit


def _demands(estimates: Sequence[Estimate]) -> _Demands:
    """A self-check has a count to hold it, and an estimate of the first revision is judged as it was made."""
    is_self_check = estimates[0].counted_frames > 0
    return _LIGHT if is_self_check or estimates[0].revision == 1 else _STRICT


def _scaled_parts(estimates: Sequence[Estimate], name: str) -> list[tuple[Part, float]]:
    """Each seed's part, with the factor that turns its sums into its share of the mean."""
    parts = [(getattr(estimate, name), share) for estimate, share in seed_shares(estimates)]
    return [(part, share / part.u) for part, share in parts]


def _share(estimates: Sequence[Estimate], name: str) -> float:
    """Of the FER, that this part carries."""
    mean = sum(part.total[0] * factor for part, factor in _scaled_parts(estimates, name))
    return mean and mean / estimated_rate(estimates, "code_fer").value


def _matters(estimates: Sequence[Estimate], name: str) -> bool:
    """Whether this part is so much of the FER that it must be well founded."""
    least = _MATTERS
    if name == "smc":  # which may be several times too low
        least = min(least, _demands(estimates).smc_per_width * min(_WIDEST, precision_of(estimates)))
    return _share(estimates, name) > least


def small_samples(estimates: Sequence[Estimate]) -> dict[str, float]:
    """The parts that matter and whose effective sample size is too small, with that size."""
    ancestors = max(_LEAST_ANCESTORS, _demands(estimates).ancestors * _share(estimates, "smc"))
    found = {}
    for name, least in ("sampler", _LEAST_WEIGHTS), ("smc", ancestors):
        parts = _scaled_parts(estimates, name)
        mean = sum(part.total[0] * factor for part, factor in parts)
        squares = sum(part.ancestor_squares * factor * factor for part, factor in parts)
        if mean * mean < least * squares and _matters(estimates, name):
            found[name] = mean * mean / squares
    return found


def _longest(estimates: Sequence[Estimate]) -> Estimate:
    return max(estimates, key=lambda each: each.frames)


def _near_truncation(estimate: Estimate) -> float:
    """E[x^2 / c] over the draws: their part of the FER, with each counted by how close it comes to the truncation."""
    return estimate.sampler.squares[0] / estimate.sampler.trials / estimate.truncation


def needs_larger_runs(estimates: Sequence[Estimate]) -> bool:
    """Small SMC runs tend to fall short. So the more they find, the larger the runs that must follow them."""
    longest = _longest(estimates)
    fer = estimated_rate(estimates, "code_fer").value
    demands = _demands(estimates)
    above_truncation = max(longest.smc.mean(), longest.missed)
    runs = QUICK_RUNS
    if above_truncation > demands.little * fer or _near_truncation(longest) > demands.little_near * fer:
        runs += RUNS_OF_EACH_BUDGET
    if _matters(estimates, "smc"):
        runs += math.ceil(demands.large_runs * min(1, max(_LEAST_SHARE, _share(estimates, "smc"))))
    return longest.smc.trials < runs


def _unmatched(estimate: Estimate) -> float:
    """What the draws find near the truncation, and the SMC runs do not. Those then miss as much or more beyond it.

    Both estimate the same quantity, so that what the runs find of a waterfall cannot hide a floor that they have lost.
    """
    by_smc = estimate.smc.draw_squares / estimate.smc.u / estimate.truncation
    return _near_truncation(estimate) - _SMC_SCATTER * by_smc


def _most_unmatched(estimates: Sequence[Estimate]) -> float:
    """As a share of the FER. A narrow interval allows less, or it would be narrower than what is missed."""
    return _demands(estimates).much_near * min(1, precision_of(estimates) / _NARROW)


def _has_enough_draws(estimate: Estimate) -> bool:
    """To tell whether its weights pile up."""
    return estimate.truncation / estimate.sampler.trials <= _HEAVIEST_DRAW * estimate.mean()


def may_be_piled_up(estimate: Estimate) -> bool:
    """Whether the weights pile up at a truncation that can still be raised, or begin to in too few draws to tell."""
    fer = estimate.mean()
    can_be_raised = estimate.truncation < _HIGHEST_TRUNCATION * fer
    most = _most_unmatched([estimate])
    if not _has_enough_draws(estimate):
        most = min(most, _demands([estimate]).slight)
    return can_be_raised and _unmatched(estimate) > most * fer


def is_piled_up(estimate: Estimate) -> bool:
    return _has_enough_draws(estimate) and may_be_piled_up(estimate)


def followed_events(estimates: Sequence[Estimate]) -> list[Sequence[Estimate]]:
    """The estimates of a point, and those that follow its failures on the information bits, if it has any."""
    on_information = [each.information for each in estimates if each.information]
    return [estimates, on_information] if on_information else [estimates]


def is_well_founded(estimates: Sequence[Estimate]) -> bool:
    return not any(
        small_samples(each) or needs_larger_runs(each) or may_be_piled_up(_longest(each))
        for each in followed_events(estimates)
    )


def _thin_foundations(estimates: Sequence[Estimate]) -> list[str]:
    fer = estimated_rate(estimates, "code_fer").value
    found = [f"few {_SAMPLES[name]} carry it (about {size:.0f})" for name, size in small_samples(estimates).items()]
    if needs_larger_runs(estimates):
        found.append("few populations carry it, and so it may be too low")
    unexplained = sum(share * (each.missed - each.smc.mean()) for each, share in seed_shares(estimates))
    if unexplained > _MATTERS * fer:
        found.append(
            f"the floor check finds trapping sets that it lacks, which would add about {unexplained / fer:.0%}"
        )
    unmatched = sum(share * _unmatched(each) for each, share in seed_shares(estimates))
    beyond_interval = max(_demands(estimates).slight, _UNMATCHED_PER_WIDTH * precision_of(estimates))
    if unmatched > min(beyond_interval, _most_unmatched(estimates)) * fer:
        found.append(
            "many of its weights are truncated, and the SMC runs do not find the rest, "
            f"which may add about {unmatched / fer:.0%} or more"
        )
    on_largest = sum(part.largest_sets * factor for part, factor in _scaled_parts(estimates, "sampler"))
    if on_largest > _MATTERS * fer:
        found.append(f"the largest sets searched carry {on_largest / fer:.0%} of it, so larger ones may add to it")
    return found


def diagnose(estimates: Sequence[Estimate], bits: str = "information") -> list[str]:
    """The warnings about the rates on these `bits` of one point, which has an estimate for each seed."""
    events = followed_events(estimates)
    reported = events[-1] if bits == "information" else estimates
    fer, _, high = estimated_rate(reported, "code_fer")
    if high < TOO_DEEP:
        return [f"the methods met no failure, or put the rate below {TOO_DEEP:g}, so these figures are no estimate"]
    if fer == 0:
        return ["the methods met no failure, so the upper limit is a guess"]

    found = _thin_foundations(reported)
    if len(events) == 1 and estimated_rate(estimates, "fer").value < fer / _FEW_IN_MESSAGE:
        found.append("nearly all failures met lie in the parity bits, so the rates on information bits may be too low")
    bound = max(each.bound for each in estimates)
    if estimated_rate(estimates, "code_fer").high < bound:
        found.append(f"it is too low: a known light codeword puts the FER on all bits above {bound:.1e}")
    return found
