"""Finds products of numpy's default integers: python tools/default_integers.py FILE...

On Windows with numpy 1 they have 32 bits, and overflow without a warning. Counts and indices fit, but their products
may not. The check follows such arrays through the names of one function. Compiled code is exempt, since numba's
integers have 64 bits everywhere.
"""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

_MAKERS = {"arange", "indices", "permutation", "triu_indices", "tril_indices"}
_CONVERTERS = {"array", "asarray", "full"}
_COUNTERS = {"sum", "cumsum"}
_KEEPERS = {"reshape", "ravel", "copy", "repeat", "tile", "abs", "diff", "unique", "minimum", "maximum", "max", "min"}
_MULTIPLIERS = {"outer", "multiply", "dot", "square"}
_PRODUCTS = (ast.Mult, ast.Pow, ast.LShift, ast.MatMult)
_DEFAULTS = ("int", "np.int_", "'int'")
_SMALL = 16  # a constant factor up to this is harmless, as in 2 * radii + 1


def problems(source: str) -> Iterator[tuple[int, str]]:
    """The line and the text of each product that needs a dtype."""
    yield from sorted(set(_Scope().search(ast.parse(source))))


class _Scope:
    def __init__(self, names: set[str] | None = None) -> None:
        self.names = set(names or ())  # of arrays of default integers

    def search(self, node: ast.AST) -> Iterator[tuple[int, str]]:
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.FunctionDef):
                yield from self.search(child)
                if isinstance(child, (ast.expr, ast.AugAssign)) and self._overflows(child):
                    yield child.lineno, ast.unparse(child)
            elif not any(ast.unparse(mark).startswith(("kernel", "step")) for mark in child.decorator_list):
                yield from _Scope(self.names - {argument.arg for argument in child.args.args}).search(child)
        if isinstance(node, ast.Assign):
            for target in node.targets:
                self._assign(target, node.value)

    def _assign(self, target: ast.expr, value: ast.expr) -> None:
        if isinstance(target, ast.Tuple):
            for part, given in zip(target.elts, value.elts if isinstance(value, ast.Tuple) else [value] * 9):
                self._assign(part, given)
        elif isinstance(target, (ast.Name, ast.Attribute)):
            (self.names.add if self._narrow(value) else self.names.discard)(ast.unparse(target))

    def _overflows(self, node: ast.AST) -> bool:
        if isinstance(node, (ast.BinOp, ast.AugAssign)) and isinstance(node.op, _PRODUCTS):
            sides = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.target, node.value]
            if isinstance(node.op, ast.Mult) and any(map(_is_small, sides)):
                return False
        elif isinstance(node, ast.Call) and not _dtype(node):
            if _name(node) in ("prod", "cumprod"):
                # The shape of a grid fits, since grids are limited. One that was computed may not.
                subject = _subject(node)
                computed = isinstance(subject, ast.BinOp) or (isinstance(subject, ast.Call) and _name(subject) == "max")
                return self._narrow(subject) or (computed and ast.unparse(node.func).startswith("np."))
            sides = node.args if _name(node) in _MULTIPLIERS else []
        else:
            return False
        return any(map(self._narrow, sides)) and not any(map(_is_wide, sides))

    def _narrow(self, node: ast.AST | None) -> bool:
        if isinstance(node, (ast.Name, ast.Attribute)) and ast.unparse(node) in self.names:
            return True
        if isinstance(node, ast.Subscript) or (isinstance(node, ast.Attribute) and node.attr == "T"):
            return ast.unparse(node.value) in ("np.mgrid", "np.ogrid") or self._narrow(node.value)
        if isinstance(node, ast.UnaryOp):
            return self._narrow(node.operand)
        if isinstance(node, ast.BinOp):
            return (self._narrow(node.left) or self._narrow(node.right)) and not _is_wide(node)
        if not isinstance(node, ast.Call):
            return False
        if _dtype(node):
            return _dtype(node) in _DEFAULTS
        name, subject = _name(node), _subject(node)
        if name in _MAKERS:
            return not any(map(_is_wide, node.args))
        if name in _CONVERTERS and node.args:
            return _is_whole(node.args[-1])
        if name in _COUNTERS and isinstance(subject, ast.Compare):
            return True
        return name in _KEEPERS | _COUNTERS and self._narrow(subject)


def _name(call: ast.Call) -> str:
    return call.func.attr if isinstance(call.func, ast.Attribute) else ""


def _subject(call: ast.Call) -> ast.expr | None:
    """The x of np.f(x) or x.f()."""
    owner = call.func.value if isinstance(call.func, ast.Attribute) else None
    return next(iter(call.args), None) if owner and ast.unparse(owner) == "np" else owner


def _dtype(call: ast.Call) -> str:
    given = [ast.unparse(word.value) for word in call.keywords if word.arg == "dtype"]
    last = [ast.unparse(argument) for argument in call.args[-1:]] if _name(call) else []
    types = [text for text in last if text in (*_DEFAULTS, "float") or text.startswith(("np.int", "np.uint", "np.fl"))]
    return next(iter(given + [text for text in types if "(" not in text]), "")


def _is_small(node: ast.AST) -> bool:
    if isinstance(node, ast.UnaryOp):
        return _is_small(node.operand)
    return isinstance(node, ast.Constant) and isinstance(node.value, int) and node.value <= _SMALL


def _is_whole(node: ast.AST) -> bool:
    """Whether these are plainly Python's integers: a shape, or literals."""
    if isinstance(node, (ast.List, ast.Tuple)):
        return bool(node.elts) and all(map(_is_whole, node.elts))
    if isinstance(node, ast.Subscript):
        return _is_whole(node.value)
    if isinstance(node, ast.Constant):
        return type(node.value) is int
    return isinstance(node, (ast.Name, ast.Attribute)) and ast.unparse(node).endswith(("shape", "shapes", "shape3d"))


def _is_wide(node: ast.AST) -> bool:
    """Whether this is plainly a float, or an array with a dtype of 64 bits. A scalar does not widen an array."""
    if isinstance(node, ast.BinOp):
        return isinstance(node.op, ast.Div) or _is_wide(node.left) or _is_wide(node.right)
    if isinstance(node, ast.UnaryOp):
        return _is_wide(node.operand)
    if isinstance(node, ast.Subscript):
        return _is_wide(node.value)
    if isinstance(node, ast.Tuple):
        return any(map(_is_wide, node.elts))
    if isinstance(node, ast.Constant):
        return isinstance(node.value, float)
    if isinstance(node, ast.Call):
        return _dtype(node) in ("float", "np.int64", "np.uint64") or ast.unparse(node.func) == "float"
    return isinstance(node, ast.Attribute) and node.attr in ("pi", "cell")


if __name__ == "__main__":
    for path in sys.argv[1:]:
        for line, text in problems(Path(path).read_text("utf-8")):
            print(f"{path}:{line}: {text}")
