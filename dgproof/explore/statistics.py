"""Estimates with 95% intervals."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit


@dataclass(frozen=True)
class Estimate:
    """The interval is nan when there is nothing left over to judge the scatter by."""

    value: float
    low: float
    high: float
    count: int

    def exp(self) -> "Estimate":
        return Estimate(math.exp(self.value), math.exp(self.low), math.exp(self.high), self.count)


def mean(values: ArrayLike) -> Estimate:
    """Of independent values."""
    sample = np.asarray(values, dtype=float)
    return _estimate(float(sample.mean()), float(np.sum((sample - sample.mean()) ** 2)) / sample.size, sample.size, 1)


def exponent(x: ArrayLike, y: ArrayLike, groups: Sequence[Hashable] | None = None) -> Estimate | None:
    """The p in y ∝ x^p, by least squares on the logarithms, with a factor of its own for each group."""
    pairs = np.array([x, y], dtype=float)
    usable = (np.isfinite(pairs) & (pairs > 0)).all(axis=0)
    numbering: dict[Hashable, int] = {}
    members = [group for group, kept in zip(groups or [0] * len(usable), usable, strict=True) if kept]
    labels = np.array([numbering.setdefault(group, len(numbering)) for group in members], dtype=int)
    across, up = (row - (np.bincount(labels, row) / np.bincount(labels))[labels] for row in np.log(pairs[:, usable]))
    if not across @ across > 1e-12:
        return None
    slope = float(across @ up / (across @ across))
    return _estimate(slope, float(np.sum((up - slope * across) ** 2) / (across @ across)), len(up), len(numbering) + 1)


def _estimate(value: float, scatter: float, count: int, fitted: int) -> Estimate:
    freedom = count - fitted
    reach = float(stdtrit(freedom, 0.975)) * math.sqrt(scatter / freedom) if freedom > 0 else math.nan
    return Estimate(value, value - reach, value + reach, count)
