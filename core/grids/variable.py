"""What is simulated: a named quantity or a set of facies, and how it is drawn."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, listing
from .palettes import facies_colours

UNNAMED = ("", "value", "target")  # what variables and fields are called when nobody named them


@dataclass(frozen=True)
class Legend:
    """Colours and labels that travel with the data, so that results look like their source."""

    entries: tuple[tuple[float, str, str], ...]  # value, "#rrggbb" or "" for any colour, label
    blend: str = "exact"  # or "linear" between the entries, or "discrete" up to each

    @classmethod
    def restore(cls, saved: dict[str, Any] | None) -> Legend | None:
        """From the JSON of its fields."""
        if saved is None:
            return None
        return cls(
            tuple((float(code), str(colour), str(name)) for code, colour, name in saved["entries"]), saved["blend"]
        )


@dataclass(frozen=True)
class Variable:
    name: str = "value"
    categories: tuple[float, ...] | None = None  # ascending; None for a continuous variable
    legend: Legend | None = None
    auxiliary: bool = False  # a by-product, such as source positions: it takes no data and gets no summaries
    kind: str = "value"  # a key of KINDS; it says what continuous values are, and so how they are drawn
    unit: str = ""  # such as "ppm"; empty where there is none, or it is unknown
    title: str = ""  # what people call it, such as "zinc". The name is the key of programs and files, and stays.
    stack: tuple[float, ...] = ()  # the codes of units from the top down, if the run has their exact surfaces

    @property
    def called(self) -> str:
        """'zinc', for a sentence."""
        return self.title or self.name

    @property
    def caption(self) -> str:
        """'zinc (ppm)', for an axis, a legend or the head of a column."""
        return captioned(self.called, self.unit)

    def amount(self, value: float) -> str:
        """'500 ppm'."""
        return f"{value:g} {self.unit}".rstrip()

    def summary(self, name: str, kind: str = "") -> Variable:
        """A statistic that has its unit, such as 'mean'. One of another kind is drawn in that kind's colours."""
        title = "" if self.called in UNNAMED else f"{self.called}, {name}"
        if kind or self.categorical:
            return Variable(name, kind=kind or "value", unit=self.unit, title=title)
        return replace(self, name=name, title=title)

    def above(self, threshold: float) -> Variable:
        """The probability that it exceeds a threshold."""
        subject = "" if self.called in UNNAMED else f"that {self.called} is "
        title = f"probability {subject}above {self.amount(threshold)}"
        return Variable(f"probability above {threshold:g}", kind="probability", title=title)

    @property
    def categorical(self) -> bool:
        return self.categories is not None

    @property
    def listed(self) -> tuple[float, ...]:
        """The categories in the order of the legend, which has units from the top down. Keys and lists show them so."""
        codes, named = self.categories or (), [np.float32(code) for code, _, _ in facies_entries(self.legend)]
        if not all(np.float32(code) in named for code in codes):
            return codes
        return tuple(sorted(codes, key=lambda code: named.index(np.float32(code))))

    def label(self, category: float) -> str:
        """The legend's name for a category, or its code."""
        labels = (label for code, _, label in facies_entries(self.legend) if label and same_code(code, category))
        return next(labels, f"{category:g}")

    def colour(self, category: float) -> str:
        """The legend's colour for a category, or ""."""
        return next((own for code, own, _ in facies_entries(self.legend) if own and same_code(code, category)), "")

    def colours(self) -> list[str]:
        """The legend's colour for each category, and where it has none, a distinct one that suits its name."""
        codes = self.categories or ()
        return facies_colours(list(map(self.label, codes)), list(map(self.colour, codes)))

    def code_of(self, facies: Any) -> float:
        """The code of a facies, from its label, its code, or its code as text."""
        codes = self.categories
        if codes is None:
            raise InputError(f"'{self.name}' is continuous, and has no facies. Give a threshold instead.")
        labels = [self.label(code) for code in codes]
        if isinstance(facies, str) and facies in labels:
            return codes[labels.index(facies)]
        try:
            index = int(category_index(np.array(float(facies)), codes))
        except (TypeError, ValueError):
            index = -1
        if index < 0:
            problem = "needs a facies" if facies is None else f"has no facies {facies!r}"
            raise InputError(f"'{self.name}' {problem}. Choose one of {listing(labels, most=12)}.")
        return codes[index]

    def group(self, facies: Any) -> tuple[list[float], str]:
        """The distinct codes of one facies or of a list of them, and their name."""
        given = facies.tolist() if isinstance(facies, np.ndarray) else facies
        wanted = given if isinstance(given, (list, tuple, set, range)) and given else [given]
        codes = list(dict.fromkeys(map(self.code_of, wanted)))
        return codes, " or ".join(map(self.label, codes))

    def label_and_code(self, category: float) -> str:
        """'sand (1)', for a message about data that are given in codes."""
        label, code = self.label(category), f"{category:g}"
        return code if label == code else f"{label} ({code})"


def captioned(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


def checked_caption(subject: str, title: Any, unit: Any) -> dict[str, str]:
    """A title and a unit that the user gave, each on one line."""
    for name, text in (("title", title), ("unit", unit)):
        if not (text is None or isinstance(text, str)):
            raise InputError(f"{subject}: the {name} must be text, not {text!r:.80}.")
    return {"title": " ".join((title or "").split()), "unit": " ".join((unit or "").split())}


def facies_entries(legend: Legend | None) -> tuple[tuple[float, str, str], ...]:
    """Those of a legend of facies. The stops of a ramp name none."""
    return legend.entries if legend and legend.blend == "exact" else ()


def same_code(first: np.ndarray | float, second: np.ndarray | float) -> np.ndarray:
    """A code such as 14.2 is still itself after a trip through single precision."""
    return np.equal(np.float32(first), np.float32(second))  # type: ignore[return-value]


def category_index(values: np.ndarray, categories: tuple[float, ...]) -> np.ndarray:
    """The position of each value among the categories, or -1."""
    codes = np.array(categories, np.float32)
    single = np.asarray(values, np.float32)
    index = np.minimum(np.searchsorted(codes, single), len(codes) - 1)
    return np.where(codes[index] == single, index, -1)
