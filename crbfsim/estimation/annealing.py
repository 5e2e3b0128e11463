"""The sequential Monte Carlo (SMC) sampler for Gaussian inputs (Del Moral, Doucet and Jasra, 2006).

A run follows a schedule of noise levels with the densities p_0, p_1, ..., from one so noisy that failures can be
counted, down to the point's own. Its particles are failing frames, with the weights W.

    level 0    draw M frames from p_0, and keep those that fail, each with W = 1 / M
    level t    reweight    W = W p_t(z) / p_(t-1)(z)
               resample    if the effective sample size (sum W)^2 / sum W^2 is below 3/4 of the particles
               move        propose a move that is reversible under p_t, and accept it if the frame still fails

At every level, sum W g(z) estimates E_(p_t)[g(z); the frame fails]. The schedule does not depend on the point, so a run
that has served one point can go on to the next, and end just as a new run would.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from crbfsim.channel.frames import generator_key
from crbfsim.errors import InputError
from crbfsim.estimation import kernels
from crbfsim.estimation.arithmetic import exp, log, systematic_resample
from crbfsim.estimation.budget import ANNEALING_WORK, FIRST_STEP, adapted, work_of
from crbfsim.estimation.gaussian import GaussianInputs, rounded
from crbfsim.estimation.problem import UNREPEATABLE, frame_numbers, new_inputs, take_inputs, take_words
from crbfsim.estimation.proposal import Particles, Start
from crbfsim.native.job import padded_length
from crbfsim.native.simd import BLOCK

# More work makes the levels finer. Adding particles instead would leave the logarithm of a lineage's weight as widely
# spread, so that most runs would fall short and a rare one be far too high.
_PARTICLES = 256
_QUICK_SPACING = 0.2  # between two levels of a quick run: the deviation of the logarithms of the weights' factors
_ROOM = 2  # times its particles: the failures of level 0 that a run keeps
_LEAST_EFFECTIVE_SHARE = 0.75
_NEW_WORDS_EVERY = 8  # levels
_LATER_FRAMES = 2**40  # a frame number beyond those of level 0


class Move(NamedTuple):
    """Either z' = sqrt(1 - step^2) z + step * fresh inputs, which is preconditioned Crank-Nicolson (Cotter et al.,
    2013), or fresh values for the share `step` of the inputs."""

    is_pcn: bool = True
    is_radial: bool = False  # the noise takes only the length of z', and keeps its direction
    ceiling: float = math.inf  # in deviations: noise above it stays, so the cause of the failure is left alone
    first_step: float = FIRST_STEP


# The weights depend on a particle only through the energy of its noise, most of which has no part in the failure.
# The last two moves renew that energy with little risk, so that it does not decide which particles survive.
_RADIAL = Move(is_radial=True, first_step=0.8)
_BACKGROUND = Move(ceiling=0.5, first_step=0.8)
_MOVES = (Move(), _RADIAL, _BACKGROUND, Move(is_pcn=False), _RADIAL, _BACKGROUND)  # one for each level, in turn


def _log_density(energy: Any, level: float, count: int) -> Any:
    """Of `count` Gaussians whose squares add up to `energy`, but for a constant."""
    return energy * (-0.5 / (level * level)) - count * log(level)


@dataclass
class Annealing:
    """One run, at some level of its schedule. Its arrays have an entry for each particle."""

    key: int
    work: int  # it has this many levels for each level of a quick run
    first_level: float
    first_frames: int  # M
    level: float
    level_number: int
    frames: int  # decoded so far
    first_failures: int
    step_sizes: np.ndarray  # of each move
    inputs: np.ndarray
    sent: np.ndarray
    frame_numbers: np.ndarray
    energy: np.ndarray  # of the noise
    ancestors: np.ndarray
    log_weight: np.ndarray

    @staticmethod
    def new(model: GaussianInputs, start: Start, number: int) -> "Annealing":
        level = max(start.level, model.level)
        return Annealing(
            key=model.problem.shared_key("smc", number),
            work=work_of(number, ANNEALING_WORK),
            first_level=level,
            first_frames=math.ceil(_PARTICLES / start.fer / BLOCK) * BLOCK,
            level=level,
            level_number=0,
            frames=0,
            first_failures=0,
            step_sizes=np.array([move.first_step for move in _MOVES]),
            inputs=new_inputs(_ROOM * _PARTICLES, model.count),
            sent=np.zeros((_ROOM * _PARTICLES // BLOCK, padded_length(model.problem.code.n)), np.uint16),
            frame_numbers=np.zeros(0, np.int64),
            energy=np.zeros(0),
            ancestors=np.zeros(0, np.int64),
            log_weight=np.zeros(0),
        )

    def can_serve(self, model: GaussianInputs, start: Start) -> bool:
        """Whether it has not yet passed this point, on the schedule that a new run would follow."""
        return self.first_level == max(start.level, model.level) and self.level >= model.level

    def _draw_first_level(self, model: GaussianInputs) -> None:
        """One batch of it."""
        frames = min(model.problem.batch_frames, self.first_frames - self.frames)
        decoded = model.plain(self.level, self.key, self.frames, frames)
        self.frames += frames
        self.first_failures += len(decoded.failed)
        held = len(self.energy)
        kept = decoded.failed[: _ROOM * _PARTICLES - held]
        places = held + np.arange(len(kept))
        kernels.copy_inputs(decoded.inputs, kept, self.inputs, places)
        kernels.copy_words(decoded.sent, kept, self.sent, places)
        noise = decoded.inputs[kept // BLOCK, : model.noise_count, kept % BLOCK].astype(np.float64)
        self.energy = np.append(self.energy, (noise * noise).sum(axis=1))
        self.frame_numbers = np.append(self.frame_numbers, decoded.batch.numbers[kept])
        if self.frames == self.first_frames and self.first_failures:
            count = len(self.energy)
            self.ancestors = np.arange(count)
            self.log_weight = np.full(count, log(self.first_failures / self.first_frames / count))
            self._resample(always=True)

    def _log_weight_at(self, level: float, model: GaussianInputs) -> np.ndarray:
        new, old = (_log_density(self.energy, each, model.noise_count) for each in (level, self.level))
        return self.log_weight + (new - old)

    def _resample(self, *, always: bool = False) -> None:
        largest = self.log_weight.max()
        weights = exp(self.log_weight - largest)
        is_degenerate = weights.sum() ** 2 < _LEAST_EFFECTIVE_SHARE * _PARTICLES * (weights * weights).sum()
        if not (always or is_degenerate):
            return
        kept = systematic_resample(weights, _PARTICLES, generator_key(self.key, "resample", self.level_number))
        self.inputs = take_inputs(self.inputs, kept)
        self.sent = take_words(self.sent, kept)
        self.energy = self.energy[kept]
        self.frame_numbers = self.frame_numbers[kept]
        self.ancestors = self.ancestors[kept]
        self.log_weight = np.full(_PARTICLES, largest + log(weights.sum() / _PARTICLES))

    def _move_inputs(self, model: GaussianInputs) -> None:
        which = self.level_number % len(_MOVES)
        move = _MOVES[which]
        step_size = float(self.step_sizes[which])
        fresh = model.fresh(self.level, generator_key(self.key, "moves"), self.level_number * _PARTICLES, _PARTICLES)
        step = kernels.MoveStep(
            old=self.inputs,
            threshold=kernels.ALWAYS if move.is_pcn else int(step_size * kernels.ALWAYS),
            step=step_size if move.is_pcn else 1.0,
            is_radial=move.is_radial,
            ceiling=move.ceiling * self.level,
            is_two_sided=model.is_two_sided,
            n=model.problem.code.n,
            sent=self.sent,
            sign_columns=np.maximum(0, model.sign_columns),
            energy=np.empty(_PARTICLES, np.float32),
        )
        propose = kernels.propose_move.bind(fresh, step, leading=2)
        accepted = model.problem.decode(fresh.out, self.sent, self.frame_numbers, write_inputs=propose).failed
        self.frames += _PARTICLES

        kernels.accept_inputs(fresh.out, accepted, self.inputs)
        self.energy[accepted] = step.energy[accepted]
        self.step_sizes[which] = adapted(step_size, len(accepted) / _PARTICLES)

    def _move_words(self, model: GaussianInputs) -> None:
        """Propose another codeword, and other random draws of the decoder. A mirrored point has mirrored noise."""
        problem = model.problem
        first = _LATER_FRAMES + self.level_number * _PARTICLES
        sent = problem.codewords(self.key, first, _PARTICLES)
        numbers = frame_numbers(self.key, first, _PARTICLES)
        inputs = new_inputs(_PARTICLES, model.count)
        np.copyto(inputs, self.inputs)
        kernels.mirror_noise(inputs, sent ^ self.sent, model.sign_columns)
        accepted = problem.decode(inputs, sent, numbers).failed
        self.frames += _PARTICLES

        kernels.accept_inputs(inputs, accepted, self.inputs)
        kernels.copy_words(sent, accepted, self.sent, accepted)
        self.frame_numbers[accepted] = numbers[accepted]

    def steps(self, model: GaussianInputs) -> Iterator[Particles | None]:
        """Go on to the point, and yield its particles. Wherever it yields None, the run can be put aside."""
        while self.frames < self.first_frames:
            self._draw_first_level(model)
            yield None
        if not self.first_failures:
            return
        ratio = float(exp(-_QUICK_SPACING / self.work / math.sqrt(2 * model.noise_count)))
        while (following := rounded(self.level * ratio)) >= model.level:
            self.log_weight = self._log_weight_at(following, model)
            self.level = following
            self.level_number += 1
            self._resample()
            if model.problem.words_matter and self.level_number % _NEW_WORDS_EVERY == 0:
                self._move_words(model)
            self._move_inputs(model)
            yield None
        decoded = model.problem.decode(self.inputs, self.sent, self.frame_numbers)
        if len(decoded.failed) < _PARTICLES:
            raise InputError(UNREPEATABLE.format(model.problem.setting.decoder.name))
        weights = exp(self._log_weight_at(model.level, model))
        yield Particles(decoded, np.zeros(_PARTICLES, int), weights, self.ancestors)
