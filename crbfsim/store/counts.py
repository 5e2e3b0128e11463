"""What is counted over a run of frames. Counts of runs that do not overlap add."""

from typing import NamedTuple

KEPT_FAILURES = 100


class Counts(NamedTuple):
    """The plain names count information bits, and the `code_` names all n bits."""

    frames: int = 0
    bit_errors: int = 0
    frame_errors: int = 0
    bit_errors_squared: int = 0  # summed frame by frame: errors come in bursts, and intervals must know
    code_bit_errors: int = 0
    code_frame_errors: int = 0
    code_bit_errors_squared: int = 0
    undetected_errors: int = 0  # wrong words that satisfy every check
    iterations: int = 0
    check_updates: float = 0  # see `decoding.work.Work`
    bit_updates: float = 0
    edge_visits: float = 0
    seconds: float = 0
    ml_errors: int = 0  # of ordered statistics: wrong codewords that are likelier than the one sent
    failures: tuple[int, ...] = ()  # the numbers of the first frames with a wrong code bit

    def plus(self, later: "Counts") -> "Counts":
        sums: list = [a + b for a, b in zip(self[:-1], later[:-1], strict=True)]  # type: ignore[operator]
        return Counts._make([*sums, (self.failures + later.failures)[:KEPT_FAILURES]])
