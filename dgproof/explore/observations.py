"""Section 5's three observations, each beside what the study measures. An instance is one size with one seed."""

import math
from dataclasses import dataclass

import numpy as np

from dgproof.arrays import Floats
from dgproof.explore.experiment import CURVE, METHODS, READINGS, Study
from dgproof.explore.statistics import Estimate, mean

REPRODUCED, NOT_REPRODUCED, CANNOT_TELL = "reproduced", "not reproduced", "cannot tell"

# What the paper's words are taken to mean.
_SLIGHTLY_AHEAD = (1.0, 2.0)
_SAME_RATE = (-0.15, 0.15)
_CUBIC = (2.5, 3.5)
_MORE = (1.0, math.inf)
_RATE_FROM = 100  # iterations


@dataclass(frozen=True)
class Measure:
    what: str
    expected: tuple[float, float]
    estimate: Estimate | None  # None when runs that it needs are censored
    obstacle: str = ""
    contradicts: bool = False  # whether the obstacle itself is against the observation

    @property
    def verdict(self) -> str:
        low, high = self.expected
        if self.estimate is None:
            return NOT_REPRODUCED if self.contradicts else CANNOT_TELL
        if low < self.estimate.low and self.estimate.high < high:
            return REPRODUCED
        return NOT_REPRODUCED if self.estimate.high <= low or self.estimate.low >= high else CANNOT_TELL


@dataclass(frozen=True)
class Observation:
    text: str
    measures: dict[str, list[Measure]]  # for each reading

    def verdict(self, reading: str) -> str:
        found = {measure.verdict for measure in self.measures[reading]}
        return next(verdict for verdict in (NOT_REPRODUCED, CANNOT_TELL, REPRODUCED) if verdict in found)


def observations(study: Study) -> list[Observation]:
    judges = {
        "Without delay the gradient method is slightly ahead, and both decay like ln t/√t.": _without_delay,
        "The iterations needed grow like τ³.": _growth,
        "Delay hurts dual averaging more.": _harm,
    }
    return [
        Observation(text, {reading: judge(study, reading) for reading in READINGS}) for text, judge in judges.items()
    ]


def _without_delay(study: Study, reading: str) -> list[Measure]:
    curves = [study.curves(reading, method).reshape(-1, CURVE) for method in METHODS]
    lead = mean(np.log(curves[1][:, -1] / curves[0][:, -1])).exp()
    measures = [
        Measure(f"gap of dual averaging over that of the gradient method, at t = {CURVE}", _SLIGHTLY_AHEAD, lead)
    ]
    times = np.unique(np.geomspace(_RATE_FROM, CURVE, 30).astype(int))
    for method, curve in zip(METHODS, curves, strict=True):
        drift = _slopes(times, curve[:, times - 1] * np.sqrt(times) / np.log(times))
        measures.append(Measure(f"{method}: exponent of t in gap·√t/ln t, from t = {_RATE_FROM}", _SAME_RATE, drift))
    return measures


def _growth(study: Study, reading: str) -> list[Measure]:
    what, needed = "gradient: exponent of τ in the iterations, from τ = 1", _needed(study, reading, METHODS[0])
    if obstacle := _obstacle(study, reading, METHODS[:1]):
        diverges = bool((study.table(reading, METHODS[0], "diverges") == 1).any())
        return [Measure(what, _CUBIC, None, obstacle, contradicts=diverges)]
    return [Measure(what, _CUBIC, _slopes(np.array(study.design.delays[1:]), needed[:, 1:]))]


def _harm(study: Study, reading: str) -> list[Measure]:
    gradient, dual = (np.log(_needed(study, reading, method)) for method in METHODS)
    excess, obstacle = (dual - gradient)[:, 1:].mean(axis=1), _obstacle(study, reading, METHODS)
    compared = {
        "iterations of dual averaging over those of the gradient method, with delay": excess,
        "the same ratio with delay, over that without": excess - (dual - gradient)[:, 0],
    }
    return [Measure(what, _MORE, None if obstacle else mean(logs).exp(), obstacle) for what, logs in compared.items()]


def _needed(study: Study, reading: str, method: str) -> Floats:
    return study.table(reading, method, "iterations").reshape(-1, len(study.design.delays))


def _slopes(x: Floats, rows: Floats) -> Estimate:
    """The mean over the instances of each one's own exponent."""
    across = np.log(x) - np.log(x).mean()
    return mean(np.log(rows) @ across / (across @ across))


def _obstacle(study: Study, reading: str, methods: tuple[str, ...]) -> str:
    """An estimate from the finished runs alone would be biased, so none is made."""
    needed, censored, diverging = (
        np.array([study.table(reading, method, key) for method in methods])
        for key in ("iterations", "censored", "diverges")
    )
    counts = {
        "are censored at the cap": int((censored == 1).sum()),
        "of them diverge": int((diverging == 1).sum()),
        "failed": int(np.isnan(censored).sum()),
    }
    parts = [f"{count} {text}" for text, count in counts.items() if count]
    return f"of {needed.size} runs, {', and '.join(parts)}" if parts else ""
