"""What kernels are made of: vectors, records, compilation and threads. It knows nothing of codes or channels."""

import functools
import importlib

import numba

from crbfsim.errors import CrbfsimError

# Numba promises none of these, so any release may move them.
_PRIVATE_NAMES = (
    "caching:NullCache",
    "ccallback:CFunc.compile",
    "cgutils:get_or_insert_function",
    "compiler:CompileResult._rebuild",
    "compiler:CompileResult._reduce",
    "cpu:CPUTargetOptions._nrt",
    "cpu:CPUTargetOptions.forceinline",
    "event:Listener",
    "registry:cpu_target",
    "serialize:dumps",
    "typing.templates:AttributeTemplate",
)

if numba.config.DISABLE_JIT:
    raise CrbfsimError(
        "NUMBA_DISABLE_JIT is set, and crbfsim's kernels cannot run without Numba's compiler; unset it. "
        "To step through a Numba decoder of your own, call its py_func on frames that `crbfsim replay --export` wrote"
    )

for _entry in _PRIVATE_NAMES:
    _module, _name = _entry.split(":")
    try:
        functools.reduce(getattr, _name.split("."), importlib.import_module(f"numba.core.{_module}"))
    except (ImportError, AttributeError):
        raise CrbfsimError(
            f"Numba {numba.__version__} lacks numba.core.{_module}.{_name}, which crbfsim's kernels need; "
            'upgrade crbfsim, or install a Numba that has it: pip install "numba==0.68.*"'
        ) from None
