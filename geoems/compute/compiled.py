"""How the hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Sums may be reordered, so that loops use vector instructions. Infinity keeps its meaning.

    A compiled function calls only those of its own file, since the cache watches no other.
    """
    flags = {"reassoc", "contract", "nsz"}
    return cast(
        Function, njit(cache=True, nogil=True, error_model="numpy", fastmath=flags)(function)
    )
