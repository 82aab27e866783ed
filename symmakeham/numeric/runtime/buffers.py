"""The arrays that a compiled function writes to: the caller's own, or new ones."""

import sys
from typing import Any

import numpy as np

from symmakeham.errors import InputError

_SMALLEST_KEPT, _LARGEST_KEPT = 2**20, 2**26  # bytes
_last_block: list[np.ndarray] = []


def fresh(count: int, shape: tuple[int, ...]) -> list[np.ndarray]:
    """Fresh pages cost more than the arithmetic, so the last block serves again once free."""
    try:
        block = _last_block.pop()
    except IndexError:
        block = np.empty(0)
    alone = np.empty(0)  # every view of the block would count as one more reference
    if block.shape != (count, *shape) or sys.getrefcount(block) > sys.getrefcount(alone):
        block = np.empty((count, *shape))
    arrays = list(block)
    if _SMALLEST_KEPT <= block.nbytes <= _LARGEST_KEPT:
        _last_block[:] = [block]
    return arrays


def given(out: object, count: int, shape: tuple[int, ...]) -> list[np.ndarray]:
    """The caller's `out`, checked before anything is written."""
    arrays: list[Any] = list(out) if isinstance(out, (tuple, list)) else [out]
    if len(arrays) != count:
        raise InputError(
            f"out takes {count} arrays in a tuple, one for each output, not {len(arrays)}."
        )
    for place, array in enumerate(arrays):
        if not (
            isinstance(array, np.ndarray) and array.dtype == np.float64 and array.flags.writeable
        ):
            raise InputError("out takes NumPy arrays of float64 that can be written to.")
        if isinstance(array, np.ma.MaskedArray):
            raise InputError("out takes no masked array, since its mask would hide the results.")
        if array.shape != arrays[0].shape or not _holds(array.shape, shape):
            raise InputError(f"out has the shape {array.shape}, but the arguments need {shape}.")
        if any(np.shares_memory(array, other) for other in arrays[:place]):
            raise InputError("The arrays in out overlap.")
    return arrays


def _holds(shape: tuple[int, ...], needed: tuple[int, ...]) -> bool:
    try:
        return np.broadcast_shapes(shape, needed) == shape
    except ValueError:
        return False
