"""The pilot chooses the SMC runs' start, the proposal q and the truncation c. None of its frames enters the estimate.

It makes two SMC runs, and then adapts q in a few rounds of importance sampling (see `candidates`). In each stratum,

    c = 4096 FER,    FER = max(sum_particles W, sum_draws min(w, c) / N),

which is solved by iteration over the N draws of a round. A truncated weight is at most c, so the relative variance of
N draws is at most 4096 / N (Ionides, 2008). Where a point's rate is spread over several strata, c is as much larger.
"""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crbfsim.estimation import REVISION
from crbfsim.estimation.arithmetic import uniforms
from crbfsim.estimation.candidates import Candidates
from crbfsim.estimation.floor_check import missed_fer
from crbfsim.estimation.jobs import Job, Stretch, Workshop
from crbfsim.estimation.problem import DecodedBatch, Problem
from crbfsim.estimation.proposal import Particles, Start
from crbfsim.estimation.roulette import Roulette
from crbfsim.estimation.searching import searched_sets
from crbfsim.estimation.units import Design, Model, RunState, draws_in_a_job, model_of, smc_stretch
from crbfsim.store.estimates import RATES, Estimate

TRUNCATION = 4096  # times the FER. The sampler needs some ten times as many draws, which cost what one SMC run does
LEAST_FER = 1e-100  # below which the squares of weights would underflow
ROUNDS = (32768, *[16384] * 7)  # the draws in each
_USUAL_ROUNDS = 4  # the others are made only while a round's heaviest failure shows that q is still poor
_STILL_POOR = 0.5  # of c: the weight of such a failure

_FIRST_FER = 1 / 32  # at the start of an SMC run, so that a particle costs 32 frames
_GLANCE_FRAMES = 256  # which settle a step of the search for the start if their FER is ...
_CLEARLY_NOISY = 8 * _FIRST_FER
_COUNT_FRAMES = 2048  # and otherwise these do
_LEAST_FRAMES = 250_000  # that a point decodes, most of them up to the iteration limit

_SMC_RUNS = (-1, -2)
_USUAL_COMPONENTS = 32768  # of a proposal, if there are as many candidates. A tiny code has 2 n^2
_COMPONENTS_PER_EDGE = 8  # on a long code, so that weighing a frame costs about as much as decoding it
_LEAST_SURVIVAL = 1 / 16  # in the roulette, so that sets which are pushed much too hard still show failures
_HEAVIEST = 256  # the failures of a round whose sets may become candidates
_POORLY_COVERED = 16 / TRUNCATION  # of c: the weight from which a failure shows a set that q lacks
_LEARNING_TRUNCATION = 1 / 8  # of c, so that no one failure decides what is learnt
_FIXED_POINT_STEPS = 8
_IN_WATERFALL = 3  # if the sampler finds less than the FER over this, the SMC runs do the work anyway ...
_SPARING = 4  # ... and c is divided by this, which lets the sampler end sooner
_FERS = [RATES.index("code_fer"), RATES.index("fer")]


class Pilot(NamedTuple):
    design: Design
    digest: int  # of its proposal
    rough_fer: np.ndarray  # (stratum, 2): on all bits, and on the information bits
    missed: np.ndarray  # for each stratum, the FER that the floor check finds beyond the proposal
    distance: int  # of the lightest codeword known, in bits sent; 0 if there is none

    def fers(self, probability: np.ndarray) -> list[float]:
        """At a point whose strata have these probabilities: on all bits, and on the information bits."""
        return (probability[:, None] * self.rough_fer).sum(axis=0).tolist()

    def empty_estimate(self, probability: np.ndarray, bound: float = 0.0) -> Estimate:
        """Strata in which the pilot met no failure do not count towards the largest weight that a draw may have."""
        largest = (probability * self.design.truncation)[self.rough_fer[:, 0] > 0].max(initial=0)
        return Estimate(
            pilot=self.digest,
            pilot_fer=self.fers(probability)[1],
            truncation=max(LEAST_FER, float(largest)),
            bound=bound,
            revision=REVISION,
            missed=float((probability * self.missed).sum()),
        )


class Count(NamedTuple):
    fer: float
    thread_seconds: float  # for each frame; no figure depends on this


class Shown(NamedTuple):
    """Two sets of columns, as packed bits, for each of some failures: those that end wrong, and those hit hardest."""

    weight: np.ndarray
    stratum: np.ndarray
    wrong: np.ndarray
    hit: np.ndarray

    @staticmethod
    def of(model: Model, decoded: DecodedBatch, stratum: np.ndarray, weight: np.ndarray) -> "Shown":
        """The heaviest failures of the lowest strata, in which few faults stand beside those that matter."""
        kept = np.lexsort((-weight, stratum))[:_HEAVIEST]
        frames = decoded.failed[kept]
        wrong = np.packbits(decoded.wrong(frames), axis=1)
        return Shown(weight[kept], stratum[kept], wrong, np.packbits(model.hardest_hit(decoded, frames), axis=1))

    @staticmethod
    def among(parts: "list[Shown]", least_weight: np.ndarray | None = None) -> "Shown":
        """`least_weight` has an entry for each stratum."""
        joined = Shown._make(map(np.concatenate, zip(*parts, strict=True)))
        order = np.lexsort((-joined.weight, joined.stratum))
        if least_weight is not None:
            order = order[joined.weight[order] >= least_weight[joined.stratum[order]]]
        return Shown._make(array[order[:_HEAVIEST]] for array in joined)

    def add_to(self, candidates: Candidates, n: int) -> None:
        candidates.add_patterns(np.unpackbits(self.wrong, axis=1, count=n), origin="wrong bits")
        candidates.add_patterns(np.unpackbits(self.hit, axis=1, count=n), origin="bits hit hardest")


@dataclass
class Survey:
    """What one of the pilot's SMC runs has met."""

    fer: np.ndarray  # (stratum, 2)
    shown: list[Shown]
    frames: int = 0
    work: int = 1


class Sample(NamedTuple):
    """An entry for each failure among some draws."""

    weight: np.ndarray
    stratum: np.ndarray
    chosen: np.ndarray
    push: np.ndarray
    exposure: np.ndarray
    survival: np.ndarray
    fails: np.ndarray  # (failure, 2): 1 on all bits, and 1 if an information bit is wrong


def count_job(problem: Problem, level: float) -> Count:
    model = model_of(problem)
    key = problem.shared_key("start", level)
    frames = min(_GLANCE_FRAMES, problem.batch_frames)
    model.plain(level, key, 0, frames=16)  # so that no compilation is timed
    began = time.perf_counter()
    failures = done = 0
    while done < _COUNT_FRAMES and (done < _GLANCE_FRAMES or failures <= _CLEARLY_NOISY * done):
        failures += len(model.plain(level, key, done, frames).failed)
        done += frames
        frames = min(done, _COUNT_FRAMES - done, problem.batch_frames)
    return Count(failures / done, (time.perf_counter() - began) * problem.threads / done)


def survey_job(problem: Problem, start: Start, number: int, state: RunState | None) -> Stretch:
    model = model_of(problem)

    def gather(survey: Survey, particles: Particles) -> None:
        np.add.at(survey.fer, particles.stratum, particles.decoded.losses()[:, _FERS] * particles.weight[:, None])
        shown = Shown.of(model, particles.decoded, particles.stratum, particles.weight)
        survey.shown = [Shown.among([*survey.shown, shown])]

    nothing = Survey(fer=np.zeros((len(model.strata(start).span), len(_FERS))), shown=[])
    return smc_stretch(model, start, number, state, nothing=nothing, gather=gather)


def sample_job(problem: Problem, design: Design, key: int, frames: int) -> list[tuple[Sample, Shown]]:
    model = model_of(problem)
    start, proposal, truncation = design
    batches = []
    for draws in model.draw(proposal, start, key, frames, Roulette(truncation, _LEAST_SURVIVAL)):
        decoded, stratum, chosen, push, exposure, survival = draws
        weight = model.weights(proposal, start, decoded, stratum)
        fails = decoded.losses()[:, _FERS]
        sample = Sample(weight, stratum, chosen, push=push, exposure=exposure, survival=survival, fails=fails)
        batches.append((sample, Shown.of(model, decoded, stratum, weight)))
    return batches


def _find_start(model: Model, workshop: Workshop) -> Start:
    """Bisect for the least noise at which failures are still cheap to count."""
    problem = model.problem
    too_quiet, noisy = model.start_range()
    fer_of_noisy = 1.0
    while (middle := model.between(too_quiet, noisy)) is not None:
        job = Job(problem.shared_key("count", middle), problem, count_job, (middle,), wants_all_threads=True)
        (count,) = workshop.run([job], "finding where failures can be counted")
        workshop.expect(count.thread_seconds * _LEAST_FRAMES)
        if count.fer >= _FIRST_FER:
            noisy = middle
            fer_of_noisy = count.fer
        else:
            too_quiet = middle
    return Start(noisy, fer_of_noisy)


def _sample(problem: Problem, workshop: Workshop, design: Design, number: int) -> tuple[Sample, list[Shown]]:
    """One round of draws."""
    frames = draws_in_a_job(problem)
    keys = [problem.key("pilot", number, first) for first in range(0, ROUNDS[number], frames)]
    jobs = [Job(key, problem, sample_job, (design, key, frames)) for key in keys]
    results = workshop.run(jobs, f"pilot, round {number + 1}")
    samples, shown = zip(*(batch for batches in results for batch in batches), strict=True)
    return Sample._make(map(np.concatenate, zip(*samples, strict=True))), list(shown)


def _truncation(fer: np.ndarray, span: np.ndarray) -> np.ndarray:
    """A stratum has at least the FER of those below it. One below all failures met has that of the lowest."""
    lowest = fer[fer > 0][:1].max(initial=LEAST_FER)
    return TRUNCATION * span * np.maximum(lowest, np.maximum.accumulate(fer))


def _by_sampler(sample: Sample, draws: int, truncation: np.ndarray) -> np.ndarray:
    """The first term of the estimator: (stratum, 2)."""
    fer = np.zeros((len(truncation), len(_FERS)))
    factor = np.minimum(sample.weight, truncation[sample.stratum]) / sample.survival
    np.add.at(fer, sample.stratum, sample.fails * factor[:, None])
    return fer / draws


def _rough_fer(sample: Sample, draws: int, by_smc: np.ndarray, span: np.ndarray) -> np.ndarray:
    """c depends on the FER, and one huge weight must set neither."""
    truncation = np.full(len(span), np.inf)
    for _ in range(_FIXED_POINT_STEPS):
        fer = np.maximum(by_smc, _by_sampler(sample, draws, truncation))
        truncation = _truncation(fer[:, 0], span)
    return fer


def _middle(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Of two SMC runs: the geometric mean, since a rare run is hundreds of times too high. Beside a 0, the mean."""
    geometric = np.sqrt(one) * np.sqrt(other)
    return np.where(geometric > 0, geometric, (one + other) / 2)


def _run_pilot(problem: Problem, workshop: Workshop) -> Pilot:
    model = model_of(problem)
    n = problem.code.n
    sets, sampled_sets = searched_sets(problem, workshop)
    start = _find_start(model, workshop)
    span = model.strata(start).span

    jobs = [
        Job(problem.key("survey", run), problem, survey_job, (start, run), state_key=problem.shared_key("state", run))
        for run in _SMC_RUNS
    ]
    surveys = workshop.run(jobs, "pilot, SMC runs")
    by_smc = _middle(*(survey.fer for survey in surveys))
    candidates = Candidates(model, sets, guessed_fer=max(LEAST_FER, float(by_smc[:, 0].min())))
    if shown := [each for survey in surveys for each in survey.shown]:
        Shown.among(shown).add_to(candidates, n)

    budget = max(min(_USUAL_COMPONENTS, 2 * n * n), _COMPONENTS_PER_EDGE * problem.code.graph.edges)
    selecting = uniforms(problem.key("selection"), len(ROUNDS) + 1)
    truncation = _truncation(by_smc[:, 0], span)
    for number, draws in enumerate(ROUNDS):
        selection = candidates.select(budget, selecting[number])
        sample, shown = _sample(problem, workshop, Design(start, selection.proposal, truncation), number)
        fer = _rough_fer(sample, draws, by_smc, span)
        truncation = _truncation(fer[:, 0], span)
        c = truncation[sample.stratum]
        contributions = np.minimum(sample.weight / c, _LEARNING_TRUNCATION) / sample.survival / draws
        candidates.learn(selection, sample.chosen, contributions, push=sample.push, exposure=sample.exposure)
        is_waterfall = _by_sampler(sample, draws, truncation)[:, 0] < fer[:, 0] / _IN_WATERFALL
        is_poor = np.any((sample.weight > _STILL_POOR * c) & ~is_waterfall[sample.stratum])
        if number + 1 >= (len(ROUNDS) if is_poor else _USUAL_ROUNDS):
            break
        Shown.among(shown, least_weight=_POORLY_COVERED * truncation).add_to(candidates, n)

    truncation[is_waterfall] /= _SPARING
    proposal = candidates.select(budget, selecting[-1]).proposal
    design = Design(start, proposal, truncation)
    missed = np.zeros(len(span))
    if sampled := candidates.with_only(sampled_sets):
        missed = missed_fer(problem, workshop, design, sampled.select(budget, selecting[-1]).proposal)
    return Pilot(design, proposal.digest, fer, missed, candidates.distance)


def run_pilot(problem: Problem, workshop: Workshop) -> Pilot:
    return workshop.remembered(problem.key("pilot"), lambda: _run_pilot(problem, workshop))
