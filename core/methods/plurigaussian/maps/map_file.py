"""A truncation map as a small JSON file, with one facies or node to a line."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ....errors import InputError, listing
from ....formats.atomic import write_atomically
from ....formats.stored_json import stored_json
from ....gaussian.covariance.model import Model, model_lines, parse_model
from ....grids.variable import Legend, Variable, facies_entries, same_code

FORMAT = 1
KIND = "GeoRealize truncation map"


class StoredMap(NamedTuple):
    """A map by its nodes, or a rectangular rule by its order and proportions."""

    facies: tuple[float, ...]  # the codes, ascending
    legend: Legend | None
    models: Sequence[Model] | None
    nodes: Sequence[tuple[float, float, float, float]] = ()  # x, y, facies and weight
    order: Any = None  # nested lists of codes
    proportions: Mapping[float, float] = {}

    def require_facies(self, used: tuple[float, ...]) -> None:
        labels = {Variable(legend=self.legend).label(code) for code in used}
        if used != self.facies or len(labels) < len(self.facies):
            raise InputError(
                f'the map uses the codes {listing(used, 12)}. List each once in "facies", under its own name.'
            )


def write_map(rule: StoredMap, path: Path) -> None:
    entries = facies_entries(rule.legend)
    facies: list[dict[str, Any]] = []
    for code in rule.facies:
        _, colour, name = next((entry for entry in entries if same_code(entry[0], code)), (code, "", ""))
        if name and sum(entry[2] == name for entry in entries) > 1:  # a layer's legend may repeat a label
            name = f"{name} ({code:g})"
        facies.append({"code": code, **{key: text for key, text in (("name", name), ("color", colour)) if text}})
    content: dict[str, Any] = {"kind": KIND, "format": FORMAT, "facies": facies}
    if rule.order is None:
        content["nodes"] = [{"x": x, "y": y, "facies": code, "weight": weight} for x, y, code, weight in rule.nodes]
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
    write_atomically(path, text.encode())


@contextmanager
def reading_map(path: Path) -> Iterator[StoredMap]:
    """An error in building the map names the file too."""
    with stored_json(path, "Truncation map", KIND, FORMAT) as content:
        yield _stored(content)


def _only(item: dict[str, Any], *keys: str) -> dict[str, Any]:
    if set(item) - set(keys):
        raise InputError(f"{listing(map(repr, sorted(set(item) - set(keys))))} does not belong. Use {listing(keys)}.")
    return item


def _stored(content: dict[str, Any]) -> StoredMap:
    boxed = "order" in content
    _only(content, "kind", "format", "facies", "order" if boxed else "nodes", "models")
    facies = [_only(item, "code", "name", "color", *["proportion"] * boxed) for item in content["facies"]]
    entries = sorted(
        (float(item["code"]), item.get("color") or "", (item.get("name") or "").strip()) for item in facies
    )
    if not all(re.fullmatch(r"(#[0-9a-fA-F]{6})?", colour) for _, colour, _ in entries):
        raise InputError("a color is not written as #rrggbb. Correct it, or leave it out.")
    legend = Legend(tuple(entries)) if any(colour or name for _, colour, name in entries) else None
    models = [parse_model(text, "Latent covariance").model for text in content.get("models", ())]
    stored = StoredMap(tuple(code for code, _, _ in entries), legend, models or None)
    if boxed:
        return stored._replace(
            order=content["order"], proportions={item["code"]: item["proportion"] for item in facies}
        )
    nodes = [_only(item, "x", "y", "facies", "weight") for item in content["nodes"]]
    return stored._replace(
        nodes=[(item["x"], item["y"], float(item["facies"]), item.get("weight", 0)) for item in nodes]
    )
