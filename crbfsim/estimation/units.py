"""The two terms of the estimator, in units of work. Each is a pure function of its problem, its design and its number.

    E_p[f] = E_q[f min(w, c)]            `sampler_unit`: each draw z from q is a trial, with the value f min(w, c)
           + E_p[f max(0, 1 - c / w)]    `smc_unit`: each run is a trial, with the value sum W f max(0, 1 - c / w)

The estimate is the mean value of the draws plus that of the runs. Both are summed stratum by stratum, and `part_of`
weighs the strata by their probabilities at a point. The package's docstring has the symbols and the sources.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.model import Faults
from crbfsim.estimation.annealing import Annealing
from crbfsim.estimation.budget import averaging_weight
from crbfsim.estimation.descent import Descent
from crbfsim.estimation.faults import FaultInputs
from crbfsim.estimation.gaussian import GaussianInputs
from crbfsim.estimation.jobs import Job, Stretch
from crbfsim.estimation.problem import DecodedBatch, Problem
from crbfsim.estimation.proposal import Particles, Proposal, Start
from crbfsim.estimation.roulette import Roulette
from crbfsim.store.estimates import RATES, Part

Model = GaussianInputs | FaultInputs
Run = Annealing | Descent

_DRAWS = (128, 16384)  # the least and the most in one unit of the importance sampler
_MOST_DRAWS_IN_A_JOB = 4096
_EDGES_IN_A_UNIT = 1 << 26  # times its draws, so that it lasts about a second on any code
STRETCH_SECONDS = 0.7  # after which an SMC run hands in its state. Where it does so changes no figure


def model_of(problem: Problem) -> Model:
    inputs = problem.inputs
    return FaultInputs(problem, inputs) if isinstance(inputs, Faults) else GaussianInputs(problem, inputs)


def draws_in_a_unit(problem: Problem) -> int:
    """A power of two."""
    return int(np.clip(1 << (_EDGES_IN_A_UNIT // problem.code.graph.edges).bit_length() - 1, *_DRAWS))


def draws_in_a_job(problem: Problem) -> int:
    """Of a pilot, whose rounds are short and must be shared by several threads."""
    return min(_MOST_DRAWS_IN_A_JOB, max(_DRAWS[0], draws_in_a_unit(problem) // 2))


class Design(NamedTuple):
    """What a pilot fixes."""

    start: Start
    proposal: Proposal
    truncation: np.ndarray  # c of each stratum. It is 0 where the importance sampler never draws

    def raised(self, factor: int) -> "Design":
        return self._replace(truncation=factor * self.truncation)


class Failures(NamedTuple):
    """The arrays have an entry for each."""

    decoded: DecodedBatch
    stratum: np.ndarray
    factor: np.ndarray  # by which its loss f is multiplied
    ancestor: np.ndarray  # failures that share this are not independent
    on_largest_set: np.ndarray | bool = False
    draw_square: np.ndarray | float = 0.0  # of a particle: W min(w, c)^2 / w, whose sum estimates E_q[f min(w, c)^2]


def sampled_failures(model: Model, design: Design, number: int) -> Iterator[Failures]:
    """Those of one unit of draws from q, with the factors min(w, c), over their chance r of surviving the roulette."""
    key = model.problem.key("draws", number)
    roulette = Roulette(design.truncation)
    for draws in model.draw(design.proposal, design.start, key, draws_in_a_unit(model.problem), roulette):
        w = model.weights(design.proposal, design.start, draws.decoded, draws.stratum)
        c = design.truncation[draws.stratum]
        on_largest_set = design.proposal.largest[draws.chosen]
        factor = np.minimum(w, c) / draws.survival
        yield Failures(draws.decoded, draws.stratum, factor, np.arange(len(w)), on_largest_set)


def particle_failures(model: Model, design: Design, particles: Particles) -> Failures:
    """The particles of an SMC run, with the factors W max(0, 1 - c / w)."""
    c = design.truncation[particles.stratum]
    w = np.ones(len(c))
    if c.any():  # strata that have no draws come in batches of their own
        w = model.weights(design.proposal, design.start, particles.decoded, particles.stratum)
    factor = particles.weight * np.maximum(0, 1 - c / w)
    draw_square = particles.weight * np.minimum(w, c) * np.minimum(1, c / w)
    return Failures(particles.decoded, particles.stratum, factor, particles.ancestor, draw_square=draw_square)


@dataclass
class Sums:
    """Over the failures of a unit. The arrays have a row for each stratum, and some a column for each of `RATES`."""

    frames: int
    total: np.ndarray  # of the values, which are the losses times their factors
    squares: np.ndarray
    peak: np.ndarray
    ancestor_squares: np.ndarray  # of what each ancestor adds to the FER
    largest_sets: np.ndarray  # what draws around the largest sets add to it
    draw_squares: np.ndarray
    work: int = 1  # of an SMC run

    @staticmethod
    def empty(strata: int) -> "Sums":
        total, squares, peak = np.zeros((3, strata, len(RATES)))
        ancestor_squares, largest_sets, draw_squares = np.zeros((3, strata))
        return Sums(0, total, squares, peak, ancestor_squares, largest_sets, draw_squares)

    def add(self, failures: Failures) -> None:
        stratum = failures.stratum
        values = failures.decoded.losses() * failures.factor[:, None]
        np.add.at(self.total, stratum, values)
        np.add.at(self.squares, stratum, values * values)
        np.maximum.at(self.peak, stratum, values)
        np.add.at(self.largest_sets, stratum, failures.factor * failures.on_largest_set)
        np.add.at(self.draw_squares, stratum, failures.draw_square)
        _, first, family = np.unique(failures.ancestor, return_index=True, return_inverse=True)
        np.add.at(self.ancestor_squares, stratum[first], np.bincount(family, failures.factor) ** 2)


def sampler_unit(problem: Problem, design: Design, number: int, factor: int) -> Sums:
    sums = Sums.empty(len(design.truncation))
    for failures in sampled_failures(model_of(problem), design.raised(factor), number):
        sums.add(failures)
    sums.frames = draws_in_a_unit(problem)
    return sums


def new_run(model: Model, start: Start, number: int) -> Run:
    if isinstance(model, FaultInputs):
        return Descent.new(model, start, number)
    return Annealing.new(model, start, number)


class RunState(NamedTuple):
    run: Run
    gathered: Any  # from its particles so far


def smc_stretch(
    model: Any, start: Start, number: int, state: RunState | None, *, nothing: Any, gather: Callable[..., None]
) -> Stretch:
    """Go on with a run, and `gather(gathered, particles)`. Its result is what was gathered, from `nothing` on.

    An annealing has its particles only at the point, so the state in which it ends serves the next point too.
    """
    if state is None or (isinstance(state.run, Annealing) and not state.run.can_serve(model, start)):
        state = RunState(new_run(model, start, number), nothing)
    run = state.run
    gathered = state.gathered or nothing
    deadline = time.monotonic() + STRETCH_SECONDS
    for particles in run.steps(model):
        if particles is not None:
            gather(gathered, particles)
        elif time.monotonic() > deadline:
            return Stretch(RunState(run, gathered))
    gathered.frames = run.frames
    gathered.work = run.work
    return Stretch(RunState(run, None) if isinstance(run, Annealing) else None, gathered)


def smc_unit(problem: Problem, design: Design, number: int, factor: int, state: RunState | None) -> Stretch:
    model = model_of(problem)

    def gather(sums: Sums, particles: Particles) -> None:
        sums.add(particle_failures(model, design.raised(factor), particles))

    return smc_stretch(model, design.start, number, state, nothing=Sums.empty(len(design.truncation)), gather=gather)


def job_of(problem: Problem, design: Design, part: str, number: int, factor: int = 1) -> Job:
    """`part` is a field of `Estimate`, and `factor` raises the truncation. The frames are the same under any factor."""
    key = problem.key("sums", part, number, factor)
    if part == "sampler":
        return Job(key, problem, sampler_unit, (design, number, factor))
    gathers_on_the_way = isinstance(problem.inputs, Faults)  # so that its state depends on the truncation
    state_key = problem.shared_key("state", number, factor if gathers_on_the_way else 1)
    return Job(key, problem, smc_unit, (design, number, factor), state_key=state_key)


def part_of(sums: Sums, part: str, probability: np.ndarray) -> Part:
    """What a unit adds to the estimate of a point whose strata have these probabilities."""
    by_stratum = probability[:, None]
    total = (by_stratum * sums.total).sum(axis=0)
    if part == "sampler":  # each draw is a trial, and lies in one stratum
        return Part(
            trials=sums.frames,
            frames=sums.frames,
            u=float(sums.frames),
            u_squares=float(sums.frames),
            total=tuple(total.tolist()),
            squares=tuple((by_stratum**2 * sums.squares).sum(axis=0).tolist()),
            products=tuple(total.tolist()),
            ancestor_squares=float((probability**2 * sums.ancestor_squares).sum()),
            largest_sets=float((probability * sums.largest_sets).sum()),
            peak=tuple((by_stratum * sums.peak).max(axis=0).tolist()),
        )
    u = averaging_weight(sums.work)
    return Part(
        trials=1,
        frames=sums.frames,
        u=u,
        u_squares=u * u,
        total=tuple((u * total).tolist()),
        squares=tuple(((u * total) ** 2).tolist()),
        products=tuple((u * u * total).tolist()),
        # The strata share their ancestors, so this takes the worst case: the same ones count most in each.
        ancestor_squares=(u * float((probability * np.sqrt(sums.ancestor_squares)).sum())) ** 2,
        peak=tuple(total.tolist()),
        draw_squares=u * float((probability**2 * sums.draw_squares).sum()),
    )
