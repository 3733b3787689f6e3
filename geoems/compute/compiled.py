"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
_FLAGS = {"reassoc", "contract", "nsz"}


def compiled(function: Function) -> Function:
    """Sums may be reordered, so that loops use vector instructions. Infinity keeps its meaning.

    The cache watches only a function's own file. After changing one that another file's compiled
    functions call, delete the package's `__pycache__`.
    """
    return cast(
        Function, njit(cache=True, nogil=True, error_model="numpy", fastmath=_FLAGS)(function)
    )


def inner(function: Function) -> Function:
    """For a function that only compiled ones call. It needs no wrapper, so it compiles sooner."""
    return cast(Function, register_jitable(error_model="numpy", fastmath=_FLAGS)(function))
