"""numba's compiler, with a cache on disk wherever there is room for one."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, **options: Any) -> Function:
    """numba caches beside the source, or else in the user's home. Failing both, it raises."""
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, njit(**options)(function))


def inlined(function: Function) -> Function:
    return compiled(function, inline="always")


def in_place(function: Function) -> Function:
    """For a kernel that makes no array. It need not count references, which is slow in loops.

    A private one compiles faster, and only other kernels can call it.
    """
    wrappers = {"no_cfunc_wrapper": True, "no_cpython_wrapper": function.__name__.startswith("_")}
    return compiled(function, _nrt=False, error_model="numpy", **wrappers)
