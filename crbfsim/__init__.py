"""Monte Carlo error rates of LDPC codes. The names exported here are the public interface.

They are imported on first use, so that `crbfsim --help` does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from crbfsim.errors import AssumptionWarning, CrbfsimError, InputError
from crbfsim.version import __version__

if TYPE_CHECKING:
    from crbfsim.analysis.points import Point
    from crbfsim.api.decode import decode
    from crbfsim.api.design import design
    from crbfsim.api.plot import plot
    from crbfsim.api.replay import replay
    from crbfsim.api.results import compare, load_results, merge
    from crbfsim.api.run import run
    from crbfsim.api.threshold import threshold
    from crbfsim.api.tune import tune
    from crbfsim.codes.code import Code
    from crbfsim.decoding.given import Decoded
    from crbfsim.formats.load import load_code

__all__ = [
    "AssumptionWarning",
    "Code",
    "CrbfsimError",
    "Decoded",
    "InputError",
    "Point",
    "__version__",
    "compare",
    "decode",
    "design",
    "load_code",
    "load_results",
    "merge",
    "plot",
    "replay",
    "run",
    "threshold",
    "tune",
]

_HOMES = {
    "Code": "codes.code",
    "load_code": "formats.load",
    "Decoded": "decoding.given",
    "decode": "api.decode",
    "design": "api.design",
    "Point": "analysis.points",
    "load_results": "api.results",
    "compare": "api.results",
    "merge": "api.results",
    "plot": "api.plot",
    "replay": "api.replay",
    "threshold": "api.threshold",
    "tune": "api.tune",
    "run": "api.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'crbfsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"crbfsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
