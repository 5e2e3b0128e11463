"""The check of an error floor: a second estimate of what the proposal misses, from trapping sets that it did not use.

On a floor, SMC runs may never meet the failures that q lacks, and then nothing shows that the estimator's second term
is large. So a second search takes a sample of the trapping sets, in which a set has the known chance pi. Frames are
drawn from a proposal q' around those sets, with the weights w' = p / q', and by Horvitz and Thompson (1952)

    E_p[f max(0, 1 - c / w)]  is about  E_q'[f max(0, 1 - c / w) min(w' / pi, c')].

It is only about that. The truncation c' leaves out failures far from every sampled set, and a failure near several
sets counts for each. So the figure never enters a rate. It asks for more SMC runs, and warns if they do not find it.
"""

import numpy as np

from crbfsim.estimation.jobs import Job, Workshop
from crbfsim.estimation.problem import Problem
from crbfsim.estimation.proposal import Proposal
from crbfsim.estimation.roulette import Roulette
from crbfsim.estimation.units import Design, draws_in_a_job, model_of
from crbfsim.trapping.catalogue import chance_in_sample

_DRAWS = 8192
_TRUNCATION = 1 / 64  # c' over c, so that no single draw stands for 1% of the FER


def check_job(problem: Problem, design: Design, sampled: Proposal, key: int) -> np.ndarray:
    """The sum of the values of some draws from q', in each stratum."""
    model = model_of(problem)
    total = np.zeros(len(design.truncation))
    all_survive = Roulette(design.truncation, least_chance=1)
    for decoded, stratum, chosen, *_ in model.draw(sampled, design.start, key, draws_in_a_job(problem), all_survive):
        c = design.truncation[stratum]
        w = model.weights(design.proposal, design.start, decoded, stratum)
        w_sampled = model.weights(sampled, design.start, decoded, stratum)
        pi = chance_in_sample(sampled.size[chosen], len(model.columns))
        np.add.at(total, stratum, np.maximum(0, 1 - c / w) * np.minimum(w_sampled / pi, _TRUNCATION * c))
    return total


def missed_fer(problem: Problem, workshop: Workshop, design: Design, sampled: Proposal) -> np.ndarray:
    """In each stratum."""
    keys = [problem.key("floor check", first) for first in range(0, _DRAWS, draws_in_a_job(problem))]
    jobs = [Job(key, problem, check_job, (design, sampled, key)) for key in keys]
    return np.sum(workshop.run(jobs, "pilot, checking the floor"), axis=0) / _DRAWS
