"""When a bound or a trajectory gets below a level for good."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from dgproof.arrays import Floats
from dgproof.checker.constants import Constants
from dgproof.checker.results import Curve, Report
from dgproof.theory.claims import CLAIMS, DISAGREEMENT, Claim

SETTLED = 0.01  # of the peak
LATEST = 1e60
_TIMES = np.append(0.0, np.geomspace(1e-12, LATEST, 1441))


def settling_times(constants: Constants, report: Report) -> dict[str, float]:
    """For part (2): when the trajectory, and each bound on it that applies, fall below 1% of their peak.

    nan stands for "not within the horizon", and for a bound "not before `LATEST`".
    """
    curves = [r.curve for r in report if r.statement.limit and r.curve is not None]
    if not curves:
        return {}
    bounds = [c for c in CLAIMS.values() if c.quantity is DISAGREEMENT and not c.limit and not constants.unmet(c)]
    return {"trajectory": _trajectory_settles(curves[0])} | {c.id: _bound_settles(constants, c) for c in bounds}


def informative_from(constants: Constants, claim: Claim) -> float:
    """The time from which the bound stays below the trivial one; nan if that is not before `LATEST`."""
    start = constants.start(claim)

    def excess(times: Floats) -> Floats:
        return constants.evaluate(claim.bound, times) - constants.evaluate(claim.quantity.trivial, times)

    return _last_crossing(excess, np.append(start, _TIMES[start < _TIMES]))


def _bound_settles(constants: Constants, claim: Claim) -> float:
    heights = constants.evaluate(claim.bound, _TIMES)
    top = int(heights.argmax())
    around = np.linspace(_TIMES[max(top - 1, 0)], _TIMES[min(top + 1, len(_TIMES) - 1)], 101)
    level = SETTLED * constants.evaluate(claim.bound, around).max()
    return _last_crossing(lambda times: constants.evaluate(claim.bound, times) - level, _TIMES) if level else 0.0


def _trajectory_settles(curve: Curve) -> float:
    level = SETTLED * curve.measured.max()
    return _last_crossing(lambda times: np.interp(times, curve.t, curve.measured) - level, curve.t) if level else 0.0


def _last_crossing(excess: Callable[[Floats], Floats], times: Floats) -> float:
    heights = excess(times)
    above = np.flatnonzero(~(heights < 0))
    if not above.size:
        return float(times[0])
    last = int(above[-1])
    if last == len(times) - 1:
        return math.nan
    if not np.isfinite(heights[last]):
        return float(times[last + 1])
    return brentq(lambda time: float(excess(np.array([time]))[0]), times[last], times[last + 1], rtol=1e-6)
