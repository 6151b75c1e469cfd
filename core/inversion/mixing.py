"""Fitting the Gaussian scores of a draft, by mixing them with other draws of their law.

A mix whose weights sum to 1, and whose squared weights do too, is a draw of that law again (Hu 2000; Bárdossy and
Hörning 2016). The weights are those of randomized maximum likelihood, and the slopes along each draw come from one call
each, as in an ensemble smoother. Each realization has draws of its own, so none of them can collapse onto another.
"""

from __future__ import annotations

import math

import numpy as np

from ..contract import Draft
from ..errors import present
from .metropolis import CALLS_PER_ZONE, Aim, accepts
from .trials import Trial, Trials, child

MEMBER_BYTES = 250e6  # of one realization under way
# These were chosen on other grounds of the aquifer in tests/validation/validate_measurements.py.
_MEMBERS, _FEWEST = 0.15, 8  # other draws: a share of the calls, and a number
_SPREADS = 0.5, 0.3, 0.2, 0.15  # in each round, how far the calls for the slopes lie apart, in deviations of the scores
_STEPS = 15  # with the slopes of one round
_LINEAR = 0.01  # in errors: a step that is foreseen so well is the last
_FITTED = 1.5  # a mean squared miss that needs no further round, once the cost has stopped falling
_STALLED = 0.2  # a round that leaves more of the cost has shown that slopes do not serve
_HEAT = 8.0  # the variances of the Metropolis steps start so many times the mean squared miss
_HELD = 0.08, 0.25  # how many scores those steps hold at first and at last, as shares of the other draws
_RENEWED, _MOST_ZONES = 20, 100  # steps after which others are held, and zones to aim at


class _Mixer:
    """Weights are scaled to be standard normal. The start makes up the rest of the variance."""

    def __init__(self, draft: Draft, trial: Trial, trials: Trials, rng: np.random.Generator) -> None:
        self.draft, self.trial, self.trials, self.rng = draft, trial, trials, rng
        self.size = size = max(_FEWEST, min(int(_MEMBERS * trials.left), int(MEMBER_BYTES / 8 / len(draft.scores))))
        members = np.empty((size + 1, len(draft.scores)))
        members[0] = draft.scores
        for row in members[1:]:
            row[:] = present(draft.other)(child(rng), trials.inner)
        self.centre = members.mean(axis=0)
        members -= self.centre
        self.members, self.start, self.others = members, members[0], members[1:]
        self.others += self.start / size  # so that they sum to 0
        # Each realization meets its own draw of the errors, which gives the ensemble the posterior's spread.
        self.noise, self.weights = rng.standard_normal(len(trial.misses)), np.zeros(size)

    def kept(self, weights: np.ndarray) -> float:
        """The weight of the start. Data that surprise the model would otherwise take all of it."""
        return math.sqrt(max(0.25, 1 - weights @ weights * (self.size + 1) / self.size**2))

    def deviation(self, weights: np.ndarray) -> np.ndarray:
        return self.kept(weights) * self.start + weights @ self.others / math.sqrt(self.size)

    def cost(self, misses: np.ndarray, weights: np.ndarray, heat: float) -> float:
        return float(np.sum((misses + self.noise) ** 2) / heat + weights @ weights)

    def slopes(self, spread: float) -> tuple[np.ndarray, np.ndarray]:
        """(measurement, weight), and along the start. Wide differences also see through the steps of facies."""
        around = self.centre + math.sqrt(1 - spread**2) * self.deviation(self.weights)
        misses = np.array(
            [self.trials.of(self.draft, around + spread * row).misses for row in (*self.others, self.start)]
        )
        sound = np.isfinite(misses[:, 0])
        middle = misses[:-1][sound[:-1]].mean(axis=0) if sound[:-1].any() else misses[-1]
        slopes = np.subtract(misses, middle, out=np.zeros_like(misses), where=sound[:, None]) / spread
        return slopes[:-1].T / math.sqrt(self.size), slopes[-1]

    def descend(self, spread: float, heat: float) -> float:
        """Levenberg-Marquardt steps, with errors that are √heat times wider. Returns the heat, or 0 at the solution."""
        (slopes, along), damping = self.slopes(spread), 1.0
        for number in range(min(_STEPS, self.trials.left)):
            now, weights = heat if number else 1.0, self.weights  # the first tries for the solution at once
            step, expected = self._step(slopes, along, now, damping)
            tried = self.trials.of(self.draft, self.centre + self.deviation(weights + step))
            surprise, before = tried.misses - expected, self.cost(self.trial.misses, weights, heat)
            if number == 0 and np.abs(surprise).max() < _LINEAR:
                self.trial, self.weights = tried, weights + step
                return 0.0
            gain, hoped = (before - self.cost(own, weights + step, heat) for own in (tried.misses, expected))
            if gain > 0:
                slopes = slopes + np.outer(surprise, step / (step @ step))  # Broyden's update
                self.trial, self.weights, damping = tried, weights + step, max(1.0, damping / 3)
                heat = max(1.0, heat / 3) if gain > 0.7 * hoped else heat
            elif number:
                damping *= 5
        return heat

    def _step(
        self, slopes: np.ndarray, along: np.ndarray, heat: float, damping: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """With the misses that it should leave."""
        left, sizes, right = np.linalg.svd(slopes, full_matrices=False)
        gains, pull = right.T / (sizes**2 + heat * damping), heat * (right @ self.weights)
        step = -gains @ (sizes * (left.T @ (self.trial.misses + self.noise)) + pull)
        by_start, kept, change = -gains @ (sizes * (left.T @ along)), self.kept(self.weights), 0.0
        for _ in range(30):  # the weight of the start depends a little on the step
            change += 0.6 * (self.kept(self.weights + step + change * by_start) - kept - change)
        step += change * by_start
        return step, self.trial.misses + change * along + slopes @ step

    def polish(self) -> None:
        """Metropolis steps, for where slopes fail, as between facies. Each redraws one of some scores, given the rest.

        That moves the field only around it, and over less ground as the scores get more.
        """
        scores, members, rng, trials = self.deviation(self.weights), self.members, self.rng, self.trials
        calls, stride, hottest = trials.left, 1.0, max(1.0, _HEAT * float(np.mean(self.trial.misses**2)))
        lengths = np.sqrt(np.einsum("ij,ij->j", members, members))
        if not len(free := np.flatnonzero(lengths > 1e-6 * lengths.max())):
            return
        # A zone holds the scores that go together most with one of these.
        anchors = rng.choice(free, min(len(free), self.size, _MOST_ZONES, 1 + calls // CALLS_PER_ZONE), replace=False)
        aim = Aim(((members[:, anchors] / lengths[anchors]).T @ members).argmax(axis=0)[free], len(self.noise))
        for call in range(calls):
            if call % _RENEWED == 0:
                number = min(len(free) - 1, math.ceil(self.size * np.interp(call, (0, calls), _HELD)))
                held = rng.choice(free, number, replace=False)
                among = members[:, held] / lengths[held]
                kriging = np.linalg.solve(among.T @ among + 1e-6 * np.eye(number), among.T)
            at = free[aim.place(self.trial.misses, rng)]
            weights = (kriging @ members[:, at]) * (at not in held)
            rest = members[:, at] - among @ weights
            length, angle = np.linalg.norm(rest), min(1.5, stride * math.exp(rng.normal(0, 0.5)))
            now = (scores[at] - weights @ (scores[held] / lengths[held])) / length
            change = (math.cos(angle) - 1) * now + math.sin(angle) * rng.standard_normal() / math.sqrt(self.size)
            moved = scores + rest * (change / length) @ members
            tried = trials.of(self.draft, self.centre + moved)
            aim.learn(self.trial, tried)
            accepted = accepts(self.trial, tried, hottest, (call + 1) / calls, rng)
            stride = min(1.5, stride * (1.5 if accepted else 0.97))  # timid steps would never join two bodies
            if accepted:
                self.trial, scores = tried, moved


def mixed(draft: Draft, trial: Trial, trials: Trials, rng: np.random.Generator) -> Trial:
    if trials.left < _FEWEST + 2:
        return trial
    mixer, heat = _Mixer(draft, trial, trials, rng), max(1.0, float(np.mean(trial.misses**2)))
    for spread in _SPREADS:
        before = mixer.cost(mixer.trial.misses, mixer.weights, 1)
        heat = mixer.descend(spread, heat)
        left, miss = mixer.cost(mixer.trial.misses, mixer.weights, 1) / before, np.mean(mixer.trial.misses**2)
        last = spread == _SPREADS[-1] or trials.left < mixer.size + 2
        if heat == 0 or (heat == 1 and miss < _FITTED and (last or left > 0.8)):
            return mixer.trial
        if last or (left > _STALLED and miss > _FITTED):
            break
        heat = min(heat, max(1.0, miss / 4))
    mixer.polish()
    return mixer.trial
