"""The units of groundwater flow as the names of fields state them: durations, rates and conductivities."""

from __future__ import annotations

import re
from typing import NamedTuple

from ..errors import InputError
from ..forward.flow.units import DURATIONS, LENGTH, Quantity, size_of
from ..notes import Aside
from .units import METRES, is_unit, length_unit


def stated_unit(name: str, stated: str, quantity: Quantity, subject: str) -> tuple[str, float] | None:
    """The unit that a column's name or the row under it gives, and its size. Another quantity's is refused."""
    if quantity == LENGTH:
        unit = length_unit(name, stated, subject)
        return (unit, METRES[unit]) if unit in METRES else None
    name = name[:80]
    plain = [text for text in (stated.strip(" ()[]"), *re.findall(r"[(\[]([^)\]]+)", name)) if text]
    bare = re.split(r"[(\[]", name)[0].strip()
    ends = [bare[gap.end() :] for gap in re.finditer(r"[\s_,]+", bare)] + [bare] * (len(bare) > 2)
    for text in (*plain, *ends):
        if size := size_of(text, quantity):
            return text, size
    foreign = [text for text in plain if is_unit(text) or re.search(r"weeks?|months?|gp[a-z]|mgd", text.casefold())]
    if foreign := foreign + [text for text in (*plain, *ends[::-1]) if re.search(r"\w/\w", text)]:
        raise InputError(
            f"{subject} is in '{foreign[0]}', where a unit such as {quantity.example} is needed. Convert it."
        )
    return None


class Units(NamedTuple):
    """Those of a flow model: keys of METRES and of DURATIONS, or "" where they are not known."""

    length: str
    time: str

    def factor(self, name: str, stated: str, quantity: Quantity, subject: str) -> tuple[float, str]:
        """What takes a column to these units, and a note if that changes it."""
        if (own := stated_unit(name, stated, quantity, subject)) is None:
            return 1.0, ""
        if (quantity.lengths and self.length not in METRES) or (quantity.times and self.time not in DURATIONS):
            return 1.0, f"{subject} is in {own[0]}. The model does not state its units, so nothing was converted."
        ratio = own[1] / METRES.get(self.length, 1) ** quantity.lengths / DURATIONS.get(self.time, 1) ** quantity.times
        if abs(ratio - 1) < 1e-4:  # as between the two kinds of feet
            return 1.0, ""
        length, each = "cubic " * (quantity.lengths == 3) + self.length * bool(quantity.lengths), self.time[:-1]
        wanted = {0: length, 1: self.time, -1: f"{length} per {each}".strip()}[quantity.times]
        return ratio, Aside(f"{subject} was converted from {own[0]} to {wanted}.")
