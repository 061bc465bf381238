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
