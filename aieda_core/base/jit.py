"""numba's options, set in one place.

`kernel` marks a compiled function that Python calls, and `routine` one that only compiled code calls.
A routine is inlined; a large function with several callers compiles sooner as a `subroutine`, which is not.
None of them may allocate arrays: the caller passes in results and scratch space. That frees them of reference
counting, which would dominate loops over tuples of arrays, and it halves the compile time.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

# numba imports it with the first kernel. scipy's packages import each other, which two threads must not race for.
import scipy.linalg  # noqa: F401
from numba.core import event

from aieda_core.base.compile_ahead import start_helpers
from aieda_core.base.kernel_cache import KernelCache
from aieda_core.base.user_cache import kernels_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    dispatcher = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def subroutine(function: Function) -> Function:
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Tells the user, once, that the first run is slow because it compiles, and gets help with that."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and str(compilation.data["dispatcher"].py_func.__module__).startswith("aieda_core."):
            self.given = True
            logging.getLogger(__name__).warning(
                "First run: compiling for this machine, which takes up to a minute. The result is kept in %s.",
                kernels_folder(),
            )
            start_helpers()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
