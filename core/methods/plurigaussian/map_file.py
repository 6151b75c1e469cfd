"""A truncation map as a small JSON file, with one facies or node to a line."""

from __future__ import annotations

import json
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, listing
from ...formats.atomic import write_atomically
from ...formats.text import without_repeats
from ...model.variable import Legend, Variable, same_code
from ..gaussian.covariance import model_lines, parse_model

FORMAT = 1
KIND = "GeoRealize truncation map"


def write_map(rule: Any, path: str | os.PathLike[str]) -> None:
    entries = rule.legend.entries if rule.legend and rule.legend.blend == "exact" else ()
    facies: list[dict[str, Any]] = []
    for code in rule.facies:
        _, colour, name = next((entry for entry in entries if same_code(entry[0], code)), (code, "", ""))
        if name and sum(entry[2] == name for entry in entries) > 1:  # a layer's legend may repeat a label
            name = f"{name} ({code:g})"
        facies.append({"code": code, **{key: text for key, text in (("name", name), ("color", colour)) if text}})
    content: dict[str, Any] = {"kind": KIND, "format": FORMAT, "facies": facies}
    if rule.order is None:
        rows = zip(rule.nodes.tolist(), rule.categories.tolist(), rule.weights.tolist())
        content["nodes"] = [{"x": x, "y": y, "facies": code, "weight": weight} for (x, y), code, weight in rows]
    else:
        content["order"] = rule.order
        for item, share in zip(facies, rule.proportions.values()):
            item["proportion"] = round(share, 7)
    if rule.models is not None:
        content["models"] = [" + ".join(model_lines(model)) for model in rule.models]

    def spelled(value: Any) -> str:
        if isinstance(value, list):
            return "[\n" + ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n  ]"
        return json.dumps(value)

    text = "{\n" + ",\n".join(f'  "{key}": {spelled(value)}' for key, value in content.items()) + "\n}\n"
    write_atomically(Path(path).expanduser(), text.encode())


def read_map(path: str | os.PathLike[str], kind: Any) -> Any:
    """kind is the class to build, whose own module imports this one."""
    path = Path(path).expanduser()
    subject = f"Truncation map '{path.name}'"
    try:
        content = json.loads(path.read_bytes(), object_pairs_hook=without_repeats)
    except OSError as error:
        raise InputError(f"{subject} cannot be read ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(
            f"{subject} is not valid JSON in UTF-8 ({error}). Correct it, or choose a saved map."
        ) from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError(f'{subject} lacks "kind": "{KIND}". Choose a saved map.')
    if str(content.get("format")) != str(FORMAT):
        raise InputError(f"{subject} has format {content.get('format')}, not {FORMAT}. Update GeoRealize to read it.")
    try:
        return replace(_rule(content, kind), name=path.stem)
    except InputError as error:
        raise InputError(f"{subject}: {str(error).removeprefix('Truncation map: ')}") from None
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{subject} is damaged ({problem}). Correct it, or save it again.") from None


def _only(item: dict[str, Any], *keys: str) -> dict[str, Any]:
    if set(item) - set(keys):
        raise InputError(f"{listing(map(repr, sorted(set(item) - set(keys))))} does not belong. Use {listing(keys)}.")
    return item


def _rule(content: dict[str, Any], kind: Any) -> Any:
    boxed = "order" in content
    _only(content, "kind", "format", "facies", "order" if boxed else "nodes", "models")
    facies = [_only(item, "code", "name", "color", *["proportion"] * boxed) for item in content["facies"]]
    entries = sorted(
        (float(item["code"]), item.get("color") or "", (item.get("name") or "").strip()) for item in facies
    )
    if not all(re.fullmatch(r"(#[0-9a-fA-F]{6})?", colour) for _, colour, _ in entries):
        raise InputError("a color is not written as #rrggbb. Correct it, or leave it out.")
    legend = Legend(tuple(entries)) if any(colour or name for _, colour, name in entries) else None
    variable = Variable("the map", tuple(code for code, _, _ in entries), legend)
    if boxed:
        rule = kind.rectangular({item["code"]: item["proportion"] for item in facies}, content["order"])
    else:
        nodes = [_only(item, "x", "y", "facies", "weight") for item in content["nodes"]]
        places, weights = [(item["x"], item["y"]) for item in nodes], [item.get("weight", 0) for item in nodes]
        rule = kind(places, [float(item["facies"]) for item in nodes], weights)
    if rule.facies != variable.categories or len(set(map(variable.label, rule.facies))) < len(entries):
        raise InputError(
            f'the map uses the codes {listing(rule.facies, 12)}. List each once in "facies", under its own name.'
        )
    models = [parse_model(text, "Latent covariance").model for text in content.get("models", ())]
    return replace(rule, legend=legend, models=models or None)
