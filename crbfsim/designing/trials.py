"""The units of a design. Each is a pure function of the first code's problem, the best code so far, and its number.

A trial goes on only while its candidate may be the better code. The least of many noisy estimates is too low, so a
candidate that wins one must win two more, and only those stand for it from then on. Every estimate and count has a
seed of its own, which is hashed from the user's.
"""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crbfsim.channel.frames import Source, generator_key
from crbfsim.channel.model import Channel
from crbfsim.codes.code import Code
from crbfsim.designing.family import family_of
from crbfsim.designing.screens import blame_of, candidate_shifts, too_light_word
from crbfsim.estimation.problem import Cancelled, Problem
from crbfsim.estimation.units import model_of
from crbfsim.experiments.dominant_sets import weighted_failures
from crbfsim.experiments.locating import locate
from crbfsim.simulation.task import Task, run_task

WATERFALL_FER = 3e-3  # of the first code, near which all are counted
_GLANCE_FRAMES = 1 << 14  # in the search for that point
_WATERFALL_ERRORS = 1000  # that a candidate is expected to have there
_FIRST_CODE_ERRORS = 4000
_MOST_IN_WATERFALL = 1.1  # times the first code's FER: three standard errors below 1.25

_DRAWS = 32768  # of one estimate
_HEAVIEST = 128  # the failures of a batch that are blamed
_THOROUGH = 8  # a winner's search for codewords, over its estimate's: it may have won because that missed one
_CONFIRMATIONS = 2
_LEAST_GAIN = 0.9  # times the best code's FER
_FAR_BELOW = 10  # the target over the best code's FER, from which the point is moved
_ALL_NEW_FIRST = 12  # candidates; after them ...
_ALL_NEW_EVERY = 4  # ... one in so many has wholly new shifts


class Count(NamedTuple):
    point: float  # on the channel's axis
    fer: float


class Best(NamedTuple):
    """A code, at a point where its FER is near the target."""

    shifts: list[int]
    point: float
    fer: float
    blame: list[float]  # each circulant's part in that FER


class _Rough(NamedTuple):
    fer: float
    blame: np.ndarray


def _on(problem: Problem, code: Code, point: Channel, *name: object) -> Problem:
    return replace(problem, source=Source(code, point, seed=generator_key("design", problem.source.seed, *name)))


def _counted_fer(problem: Problem, frames: float) -> float:
    pieces = run_task(Task(problem.source, problem.setting, 0, math.ceil(frames)), 1, problem.cancel).result
    if problem.cancel.is_set():
        raise Cancelled
    errors = sum(each.frame_errors if problem.on_information else each.code_frame_errors for each in pieces)
    return max(1, errors) / math.ceil(frames)


def _estimated(problem: Problem, shifts: np.ndarray, point: Channel, *name: object) -> _Rough:
    """From a pilot and the first units of an estimate."""
    family = family_of(problem.code)
    base = family.base._replace(shifts=shifts)
    fer = 0.0
    blame = np.zeros(len(shifts))
    for decoded, factors in weighted_failures(_on(problem, family.code(shifts), point, *name), _DRAWS):
        heaviest = np.argsort(-factors, kind="stable")[:_HEAVIEST]
        fer += float(factors.sum())
        blame += blame_of(base, decoded.wrong(decoded.failed[heaviest]), factors[heaviest])
    return _Rough(fer, blame / (fer or 1))


def _confirmed(problem: Problem, shifts: np.ndarray, point: Channel, bar: float = math.inf) -> Best | None:
    """The mean of some new estimates. None as soon as that is sure to pass the bar."""
    fer = 0.0
    blame = np.zeros(len(shifts))
    for turn in range(_CONFIRMATIONS):
        rough = _estimated(problem, shifts, point, "confirmation", turn)
        fer += rough.fer / _CONFIRMATIONS
        blame += rough.blame / _CONFIRMATIONS
        if fer >= bar:
            return None
    return Best(shifts.tolist(), point.value, fer, blame.tolist())


def _at_target(problem: Problem, shifts: np.ndarray, target: float, *known: Count) -> Best | None:
    link = problem.source.channel
    rates = {link.at(each.point): each.fer for each in known}
    point = locate(link, lambda at: _estimated(problem, shifts, at, "locating").fer, target, rates)
    return _confirmed(problem, shifts, point)


def first_trial(problem: Problem, target: float) -> tuple[Count, Best | None]:
    """The first code in its waterfall, and at the target."""

    @functools.cache
    def glance(point: Channel) -> float:
        return _counted_fer(_on(problem, problem.code, point, "glance"), _GLANCE_FRAMES)

    point = locate(problem.source.channel, glance, WATERFALL_FER)
    frames = _FIRST_CODE_ERRORS / glance(point)
    waterfall = Count(point.value, _counted_fer(_on(problem, problem.code, point, "waterfall"), frames))
    return waterfall, _at_target(problem, family_of(problem.code).base.shifts, target, waterfall)


def trial(problem: Problem, target: float, waterfall: Count, best: Best, number: int) -> Best | str:
    """The new best code, or why candidate `number` is none: "screens", "estimate" or "waterfall"."""
    family = family_of(problem.code)
    link = problem.source.channel
    point = link.at(best.point)
    bar = _LEAST_GAIN * best.fer

    def is_too_light(distance: int) -> bool:
        """Even maximum likelihood would take such a word, or one of its shifts, too often."""
        confusion = model_of(_on(problem, problem.code, point)).pairwise_error_probability(distance)
        return family.base.lifting * confusion > bar

    is_all_new = number < _ALL_NEW_FIRST or number % _ALL_NEW_EVERY == 0
    blame = None if is_all_new else np.array(best.blame)
    key = generator_key("design", problem.source.seed, number)
    shifts = candidate_shifts(family, np.array(best.shifts), blame, is_too_light, key)
    if shifts is None:
        return "screens"
    if _estimated(problem, shifts, point, "trial").fer >= bar:
        return "estimate"
    code = family.code(shifts)
    if too_light_word(code, is_too_light, _THOROUGH) is not None:
        return "screens"
    in_waterfall = _on(problem, code, link.at(waterfall.point), "waterfall")
    if _counted_fer(in_waterfall, _WATERFALL_ERRORS / waterfall.fer) > _MOST_IN_WATERFALL * waterfall.fer:
        return "waterfall"
    better = _confirmed(problem, shifts, point, bar)
    if better and better.fer < target / _FAR_BELOW:
        better = _at_target(problem, shifts, target, waterfall, Count(better.point, better.fer))
    return better or "estimate"
