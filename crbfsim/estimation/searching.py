"""Runs the search for trapping sets as jobs. It has no formula: `trapping.catalogue` says what is searched."""

import threading

import numpy as np

from crbfsim.channel.frames import generator_key
from crbfsim.codes.code import Code
from crbfsim.estimation.jobs import Job, Workshop
from crbfsim.estimation.problem import Problem
from crbfsim.trapping.catalogue import Catalogue, Sets

_planning = threading.Lock()
# Both hold the last code alone, by its digest, so that its jobs share one plan and its curves one search.
_last_planned: dict[str, Catalogue] = {}
_last_found: dict[str, tuple[Sets, Sets]] = {}


def _catalogue(code: Code) -> Catalogue:
    with _planning:
        if code.digest not in _last_planned:
            _last_planned.clear()
            _last_planned[code.digest] = Catalogue(code)
        return _last_planned[code.digest]


def search_job(problem: Problem, kind: str, number: int) -> list[np.ndarray]:
    return _catalogue(problem.code).search(kind, number)


def searched_sets(problem: Problem, workshop: Workshop) -> tuple[Sets, Sets]:
    """The catalogue, and the sample against which it is checked."""
    digest = problem.code.digest
    if (sets := _last_found.get(digest)) is None:
        catalogue = _catalogue(problem.code)
        jobs = [Job(generator_key(digest, "sets", *part), problem, search_job, part) for part in catalogue.parts]
        sets = catalogue.sets(workshop.run(jobs, "searching for trapping sets"))
        _last_found.clear()
        _last_found[digest] = sets
    return sets
