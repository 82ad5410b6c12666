"""What a check finds, and the rule that turns a comparison into a verdict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from dgproof.arrays import Floats
from dgproof.errors import unknown
from dgproof.theory.claims import Claim

_RESOLUTION = 1e-6  # of the measured quantity's peak: an error below this is too small to hide anything
_NOISY = 1e-3  # an error past this share of both sides is taken off the measured one before dividing


class Verdict(StrEnum):
    HOLDS = "holds"
    TIGHT = "tight"
    VIOLATED = "violated"
    INCONCLUSIVE = "inconclusive"
    NOT_APPLICABLE = "not-applicable"


@dataclass(frozen=True)
class Sample:
    t: float
    measured: float
    bound: float
    error: float  # of measured − bound

    @property
    def ratio(self) -> float:
        """measured/bound, except that noise over a bound near 0 does not pass for a large ratio."""
        if self.bound <= 0:
            return math.inf if self.measured - self.error > self.bound else 0.0
        clear = self.error <= _NOISY * max(self.measured, self.bound)
        return (self.measured if clear else max(self.measured - self.error, 0.0)) / self.bound


@dataclass(frozen=True)
class Curve:
    """Both sides of a claim at increasing times."""

    t: Floats
    measured: Floats
    bound: Floats
    error: Floats

    def __getitem__(self, index: int) -> Sample:
        return Sample(*(float(column[index]) for column in (self.t, self.measured, self.bound, self.error)))

    def __len__(self) -> int:
        return len(self.t)

    def where(self, chosen: Any) -> "Curve":
        return Curve(self.t[chosen], self.measured[chosen], self.bound[chosen], self.error[chosen])

    def scores(self) -> Floats:
        """The least that the ratio can be. It is above 1 exactly where the claim is violated."""
        least = self.measured - self.error
        with np.errstate(all="ignore"):
            scores = np.where(self.bound > 0, np.maximum(least, 0.0) / self.bound, np.where(least > self.bound, np.inf, 0.0))
        return np.where(np.isnan(scores) | np.isnan(self.bound), -np.inf, scores)

    def worst(self) -> Sample:
        scores = self.scores()
        # Among infinite scores, the one with the largest excess is the most telling.
        excess = np.where(scores == np.inf, self.measured - self.error - self.bound, -np.inf)
        return self[int((excess if scores.max() == np.inf else scores).argmax())]

    def verdict(self) -> Verdict:
        if (self.measured - self.error > self.bound).any():
            return Verdict.VIOLATED
        close = ~(self.measured + self.error <= self.bound)
        if not close.any():
            return Verdict.HOLDS
        resolved = self.error[close].max() < _RESOLUTION * self.measured.max()
        return Verdict.TIGHT if resolved else Verdict.INCONCLUSIVE


@dataclass(frozen=True)
class Result:
    """The verdict on one claim. `samples` are at the times asked for; `curve` has every time that was judged."""

    statement: Claim = field(repr=False)
    verdict: Verdict
    reason: str
    vacuous: bool = False
    worst: Sample | None = None
    samples: tuple[Sample, ...] = ()
    curve: Curve | None = field(default=None, repr=False, compare=False)

    @property
    def claim(self) -> str:
        return self.statement.id

    @property
    def ratio(self) -> float:
        """The largest measured/bound; nan if the claim was not judged."""
        return self.worst.ratio if self.worst else math.nan

    @property
    def passed(self) -> bool:
        return self.verdict in (Verdict.HOLDS, Verdict.TIGHT)


@dataclass(frozen=True)
class Report:
    """The results of `check`: index it by a claim's id, or iterate over it."""

    constants: dict[str, Any]
    results: tuple[Result, ...]
    horizon: float
    reached: float  # the horizon, unless the integrator gave up
    stopped: str | None  # and then why

    def __getitem__(self, claim: str) -> Result:
        for result in self.results:
            if result.claim == claim:
                return result
        raise KeyError(str(unknown("claim", claim, (result.claim for result in self.results))))

    def __iter__(self) -> Iterator[Result]:
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __contains__(self, claim: object) -> bool:
        return any(claim in (result, result.claim) for result in self.results)

    def _repr_html_(self) -> str:
        from dgproof.report.pages import notebook_table

        return notebook_table(self)
