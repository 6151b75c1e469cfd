"""When the sweeps that mend missed blocks and proportions end."""

from __future__ import annotations

MOST_REPAIRS = 30


def are_over(misses: list[float]) -> bool:
    """From the total miss before each sweep so far.

    Data that contradict each other stop improving, and more force would only wreck the patterns.
    """
    return misses[-1] == 0 or (len(misses) >= 10 and min(misses[-4:]) > 0.9 * min(misses[:-4]))
