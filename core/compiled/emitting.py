"""Pieces of LLVM code that the numba intrinsics share."""

from __future__ import annotations

from typing import Any

from llvmlite import ir

INDEX = ir.IntType(32)


def address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, kind: Any = None) -> Any:
    """A pointer to a flat index of the array: to its element there, or to a value of this kind."""
    pointer = builder.gep(context.make_array(array_type)(context, builder, array).data, [start])
    return pointer if kind is None else builder.bitcast(pointer, kind.as_pointer())


def spread(builder: Any, value: Any, kind: ir.VectorType) -> Any:
    """A scalar in every lane. A vector stays as it is."""
    if isinstance(value.type, ir.VectorType):
        return value
    resize = builder.trunc if value.type.width > kind.element.width else builder.zext
    first = builder.insert_element(kind(None), resize(value, kind.element), INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(INDEX, kind.count)(None))
