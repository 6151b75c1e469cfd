"""The public surface of the GeoRealize that is importable, and what breaks an earlier release's."""

from __future__ import annotations

import argparse
import contextlib
import inspect
import re
import sys
from collections.abc import Iterator
from typing import Any
from unittest import mock

import georealize as gr
from georealize.__main__ import main

from .public import TOPICS, public_arguments, public_members, resolve

_OPERATORS = {"__add__", "__radd__", "__call__", "__getitem__", "__iter__", "__len__"}
# Each takes all that the first took. Processing passes a field as its name, also from a model's input.
_WIDER = {("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD"), ("field", "string")}
_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def surface(provider: Any) -> dict[str, Any]:
    """By name: the arguments in order, each as [name, kind, required, choices]."""
    return {**dict(_python()), **dict(_processing(provider)), **dict(_command_line())}


def released_part(found: dict[str, Any]) -> dict[str, Any]:
    """Without the members and the last arguments that the reference does not document, which are internal."""
    public = {f"gr.{name}": resolve(name) for names in TOPICS.values() for name in names}
    for owner, kind in list(public.items()):
        for member in public_members(owner.removeprefix("gr.")) | _OPERATORS if inspect.isclass(kind) else ():
            public[f"{owner}.{member}"] = getattr(kind, member, None)
    return {
        name: _documented(arguments, public[name]) if name in public else arguments
        for name, arguments in found.items()
        if name in public or not name.startswith("gr.")
    }


def _documented(arguments: list[Any] | None, item: Any) -> list[Any] | None:
    if arguments is None or (inspect.isclass(item) and issubclass(item, Exception)):
        return arguments
    shown = public_arguments(item)
    kept = [
        place
        for place, (name, kind, required, _) in enumerate(arguments)
        if name in shown or required or kind == "VAR_KEYWORD"
    ]
    return arguments[: max(kept, default=-1) + 1]


def breaks(released: dict[str, Any], present: dict[str, Any]) -> Iterator[str]:
    for name, before in released.items():
        if name not in present:
            yield f"{name} is gone"
        elif (before is None) != (present[name] is None):
            yield f"{name} changed between a function and a value"
        elif before is not None:
            yield from (f"{name}: {fault}" for fault in _argument_breaks(before, present[name]))


def _argument_breaks(before: list[Any], after: list[Any]) -> Iterator[str]:
    places = {argument[0]: place for place, argument in enumerate(after)}
    for place, (name, kind, required, choices) in enumerate(before):
        if name not in places:
            yield f"{name} is gone"
            continue
        _, new_kind, now_required, new_choices = after[places[name]]
        if new_kind != kind and (kind, new_kind) not in _WIDER:
            yield f"{name} changed from {kind} to {new_kind}"
        elif kind in _POSITIONAL and places[name] != place:
            yield f"{name} moved"
        if now_required and not required:
            yield f"{name} became required"
        if new_choices[: len(choices)] != choices:  # Processing stores a choice by its number
            yield f"the choices of {name} moved"
    known = {argument[0] for argument in before}
    yield from (f"{name} is new and required" for name, _, required, _ in after if required and name not in known)


def _python() -> Iterator[tuple[str, Any]]:
    for name in gr.__all__:
        value = getattr(gr, name)
        yield from _described(f"gr.{name}", value, 1)


def _described(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """A function's result is named by its call, since the name of that class is not public."""
    yield name, _arguments(value)
    if inspect.isclass(value):
        yield from _members(name, value, depth)
    elif callable(value) and depth:
        result = inspect.signature(value).return_annotation
        kind = getattr(sys.modules[value.__module__], result, None) if isinstance(result, str) else None
        if inspect.isclass(kind) and kind.__module__.startswith("georealize") and kind.__name__ not in gr.__all__:
            yield from _members(f"{name}()", kind, depth - 1)


def _members(name: str, kind: type, depth: int) -> Iterator[tuple[str, Any]]:
    for base in (base for base in reversed(kind.__mro__) if base.__module__.startswith("georealize")):
        assigned = re.findall(r"self\.(\w+)(?=[^(\n]* = )", inspect.getsource(base))
        for member in sorted({*vars(base), *vars(base).get("__annotations__", ()), *assigned}):
            if not member.startswith("_") or member in _OPERATORS:
                value = getattr(kind, member, None)
                yield from _described(f"{name}.{member}", value if callable(value) else None, depth)


def _arguments(value: Any) -> list[Any] | None:
    if value is None:
        return None
    if inspect.isclass(value) and issubclass(value, Exception):
        return [[base.__name__, "base", False, []] for base in value.__mro__ if base.__module__ == "builtins"]
    return [
        [item.name, item.kind.name, item.default is item.empty and not item.kind.name.startswith("VAR_"), []]
        for item in inspect.signature(value).parameters.values()
    ]


def _processing(provider: Any) -> Iterator[tuple[str, Any]]:
    for algorithm in sorted(provider.algorithms(), key=lambda algorithm: algorithm.id()):
        yield algorithm.id(), [_parameter(item) for item in algorithm.parameterDefinitions()]
        outputs = algorithm.outputDefinitions()
        yield f"{algorithm.id()} outputs", [[item.name(), item.type(), False, []] for item in outputs]


def _parameter(definition: Any) -> list[Any]:
    required = not definition.flags() & definition.Flag.FlagOptional and definition.defaultValue() is None
    return [definition.name(), definition.type(), required, definition.options() if definition.type() == "enum" else []]


def _command_line() -> Iterator[tuple[str, Any]]:
    patch = mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit)
    with patch as parse, contextlib.suppress(SystemExit):
        main([])
    yield from _commands(parse.call_args.args[0])


def _commands(parser: argparse.ArgumentParser) -> Iterator[tuple[str, Any]]:
    words, flags = [], []
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                yield from _commands(command)
        elif action.option_strings:
            kind = "switch" if action.nargs == 0 else "option"
            flags += [[flag, kind, action.required, list(action.choices or ())] for flag in action.option_strings]
        else:
            words.append([action.dest, "POSITIONAL_ONLY", action.required, list(action.choices or ())])
    yield parser.prog, words + flags
