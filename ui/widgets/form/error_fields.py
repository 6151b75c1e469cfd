"""Which fields of a form an error is about. Every InputError names its input, so its text tells."""

from __future__ import annotations

import re
from typing import Any

from ....plugin.project.settings import plain

_TYPED = ("string", "file")


def fields_named(text: str, form: Any) -> list[str]:
    """The surest sign decides: a parameter's name, its label, what it holds, or its box. None gives no field."""
    values = {name: plain(value) for name, value in form.values().items()}
    labels = {name: form.definitions[name].description().removesuffix(" (3-D)").lower() for name in values}
    filled = [name for name in values if form.differs(name)]
    head, lower = re.split("[:,]", text)[0].lower(), text.lower()
    quoted = re.findall(r"(?<!\w)'([^']+)'", text.partition(" as in '")[0])
    spoken = [name for name, label in labels.items() if re.search(rf"\b{re.escape(label)}\b", lower)]
    box: list[str] = next((names for title, names in form.sections.items() if title.lower() == head), [])
    box = [name for name in box if name in values]

    def holding(*kinds: str) -> list[str]:
        return [name for name in filled if form.definitions[name].type() in kinds]

    layers = [name for name in filled if (layer := form.layer(name)) is not None and layer.name() in quoted]
    unchosen = [
        name
        for name in values
        if name not in filled and {*form.definitions[name].metadata().get("shown_with", ())} & {*layers}
    ]
    hinted = [name for name in filled if any(len(word) > 5 and word in lower for word in labels[name].split())]
    signs = (
        [word.upper() for word in re.findall(r"\((\w+)\)", text) if word.upper() in values],
        [name for name, label in labels.items() if label in map(str.lower, quoted)],
        [name for name, label in labels.items() if label == head],
        [name for name in holding("field") if values[name] in quoted],
        [name for name in holding(*_TYPED) if any(word in values[name] for word in quoted if len(word) > 1)],
        [name for name in box if name in spoken or name in hinted],
        [name for name in box if name in filled] or box[:1],
        [name for name in unchosen if form.definitions[name].type() == "field" and "field" in lower][:1],
        [name for name in spoken if " " in labels[name] or name in unchosen or lower.startswith(labels[name])],
        layers,
    )
    return next(filter(None, signs), [])
