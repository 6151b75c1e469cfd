"""The settings of the search for a truncation map."""

from __future__ import annotations

from dataclasses import dataclass

from ....parameters import Parameter, validate


@dataclass(frozen=True)
class MapSearch:
    """How the map is searched for."""

    chains: int = Parameter(
        "Chains",
        int,
        2,
        "This many searches start from different random maps, on threads. The best one is kept.",
        1,
        64,
    ).field()
    iterations: int = Parameter(
        "Iterations",
        int,
        9000,
        "Each chain tries this many changes. Use more if the curve still falls at its end.",
        1,
        10**7,
    ).field()
    nodes: float = Parameter(
        "Mean number of nodes",
        float,
        20.0,
        "This is the mean of the Poisson prior on the number of nodes. Fewer nodes give a simpler map.",
        minimum=1,
        maximum=80,
    ).field()
    variant: str = Parameter(
        "Search",
        str,
        "annealing",
        "Annealing looks for the best map. Metropolis (Metropolis-Hastings) stays at temperature 1, and wanders "
        "among the maps that the prior and the data allow.",
        choices=("annealing", "metropolis"),
        advanced=True,
    ).field()
    temperature: float | None = Parameter(
        "First temperature",
        float,
        None,
        "The annealing starts here, in units of the mismatch times the number of samples. The default is the paper's "
        "500, plus 125 times the weight of the transitions.",
        minimum=1e-6,
        advanced=True,
        unset="automatic",
    ).field()
    cooling: float | None = Parameter(
        "Cooling factor",
        float,
        None,
        "It multiplies the temperature at each iteration. By default, the last temperature is a 90th of the first.",
        minimum=0.5,
        maximum=1,
        advanced=True,
        unset="automatic",
    ).field()
    samples: int = Parameter(
        "Latent samples",
        int,
        8192,
        "Each map is judged on this many patterns. More resolve rarer contacts, and take longer.",
        minimum=256,
        maximum=2**19,
        advanced=True,
    ).field()
    pair_weight: float = Parameter(
        "Weight of the transitions",
        float,
        20.0,
        "The mismatch of the transitions themselves is added this many times to that of the patterns. 0 is the "
        "published objective, which gives too few contacts when the fields are smooth.",
        minimum=0,
        advanced=True,
    ).field()
    small_moves: float = Parameter(
        "Share of small moves",
        float,
        0.5,
        "This share of the proposals nudge a node. With 0, a node that moves is drawn anew, as in the paper.",
        minimum=0,
        maximum=0.95,
        advanced=True,
    ).field()

    def __post_init__(self) -> None:
        validate(self)
