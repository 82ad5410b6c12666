"""The stepsize α(t) = max(t, 1)^−power."""

import math
from typing import Any

import numpy as np
from scipy.special import exprel

from dgproof.arrays import Floats

PAPER_POWER = 0.5
STEEPEST_POWER = 10.0  # α² must stay within the range of floats up to t = 1e15


def alpha(time: Any, power: float) -> Any:
    """Takes a number or an array, because the engine compiles this very function."""
    late = np.maximum(time, 1.0)
    return 1.0 / np.sqrt(late) if power == PAPER_POWER else late**-power


def elapsed(times: Floats, power: float) -> Floats:
    """S(t), the integral of α from 0."""
    logarithm = np.log(np.maximum(times, 1.0))
    return np.minimum(times, 1.0) + logarithm * exprel((1 - power) * logarithm)


def time_to_elapse(total: float, power: float) -> float:
    """The t with S(t) = `total`; infinite if S never gets there."""
    if total <= 1:
        return total
    rise = (1 - power) * (total - 1)
    if rise <= -1:
        return math.inf
    return math.exp(min((math.log1p(rise) / (1 - power) if power != 1 else total - 1), 700.0))
