"""The importance sampler's proposal q, and what it shares between the kinds of input.

    q(z) = sum_k share_k q_k(z)

Component q_k pushes the bits of a trapping set S_k towards error, as in Richardson (2003) and Cole et al. (2006). Each
is an exponential tilt of p, so with some features of the inputs at each position j of the frame,

    1 / w(z) = sum_k share_k exp(offset_k + slopes_k . sum_{j in S_k} features_j(z)).

A draw is weighed against the whole mixture, whichever component it came from (Owen and Zhou, 2000).
"""

import hashlib
from typing import NamedTuple

import numpy as np

from crbfsim.estimation import kernels
from crbfsim.estimation.arithmetic import exp
from crbfsim.estimation.problem import DecodedBatch
from crbfsim.native.launch import launch
from crbfsim.native.simd import BLOCK

_DIGEST_BYTES = 7  # so that it fits a signed column of 64 bits


class Proposal(NamedTuple):
    """Set k is `members[start[k]:start[k + 1]]`. A member is a *position*: the place of a bit among those sent."""

    start: np.ndarray
    members: np.ndarray
    share: np.ndarray  # of the draws; they add to 1
    log_share: np.ndarray
    shift: np.ndarray  # how hard it pushes
    largest: np.ndarray  # whether it is as large as the search for sets went

    @property
    def digest(self) -> int:
        arrays = b"".join(array.tobytes() for array in self)
        return int.from_bytes(hashlib.sha256(arrays).digest()[:_DIGEST_BYTES], "little")

    @property
    def size(self) -> np.ndarray:
        return np.diff(self.start)


class Start(NamedTuple):
    """The least noise at which failures are cheap to count. There every SMC run begins."""

    level: float  # a deviation, or a number of faults
    fer: float  # roughly


class Strata(NamedTuple):
    """Each array has an entry for each stratum."""

    probability: np.ndarray  # at the point
    span: np.ndarray  # about how many strata share a point's rate with it; 0 where the importance sampler never draws


class Draws(NamedTuple):
    """A batch of draws from q. The arrays have an entry for each failure."""

    decoded: DecodedBatch
    stratum: np.ndarray
    chosen: np.ndarray  # the component k
    push: np.ndarray  # over `exposure`, the shift under which the failure's own inputs on S_k are likeliest
    exposure: np.ndarray
    survival: np.ndarray  # r of the roulette

    @staticmethod
    def among(decoded: DecodedBatch, **of_each_frame: np.ndarray) -> "Draws":
        """The failures that survive the roulette."""
        failed = decoded.failed[of_each_frame["survival"][decoded.failed] > 0]
        return Draws(decoded._replace(failed=failed), **{name: array[failed] for name, array in of_each_frame.items()})


class Particles(NamedTuple):
    """Failing frames of an SMC run. The arrays have an entry for each failure."""

    decoded: DecodedBatch
    stratum: np.ndarray
    weight: np.ndarray  # W: those of a stratum add up to an estimate of its FER
    ancestor: np.ndarray  # the frame that it descends from, among those that the run first drew


def mixture_weights(
    proposal: Proposal, features: np.ndarray, slopes: np.ndarray, offset: np.ndarray, threads: int
) -> np.ndarray:
    """w, for every lane of the `features`, which are float32 (block, feature, position, lane)."""
    blocks, feature_count, positions, _ = features.shape
    log_ratio = np.zeros(blocks * BLOCK, np.float32)
    mixture = kernels.MixtureRatio(
        features=features,
        positions=positions,
        feature_count=feature_count,
        sets=len(proposal.share),
        start=proposal.start,
        members=proposal.members,
        slopes=slopes.astype(np.float32),
        offset=(proposal.log_share + offset).astype(np.float32),
        log_ratio=log_ratio,
    )
    launch(kernels.log_ratios, mixture, blocks=blocks, scratch_vectors=1, threads=threads)
    return exp(-log_ratio)
