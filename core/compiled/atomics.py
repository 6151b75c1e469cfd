"""Atomic access to integer arrays, for threads that share one piece of work."""

from __future__ import annotations

from typing import Any

from numba import types
from numba.extending import intrinsic

from .emitting import address


@intrinsic
def fetch_and_increment(_: Any, array: Any, index: Any) -> Any:
    """Add 1, and return the value before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = context.get_constant(array.dtype, 1)
        return builder.atomic_rmw("add", address(context, builder, array, *args[:2]), one, "monotonic")

    return array.dtype(array, types.int64), emit


@intrinsic
def publish(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Store a value. A thread that observes it also sees all that this one wrote before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store_atomic(args[2], address(context, builder, array, *args[:2]), "release", array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.void(array, types.int64, array.dtype), emit


@intrinsic
def observe(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(address(context, builder, array, *args[:2]), "acquire", array.dtype.bitwidth // 8)

    return array.dtype(array, types.int64), emit
