"""A scenario as a few choices and a few numbers: Hypothesis draws them all, and an optimiser moves the numbers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np
from scipy.special import expit

from dgproof.arrays import Floats
from dgproof.model.costs import Costs, Quadratic, Regression
from dgproof.model.domain import Ball, Box, Domain
from dgproof.model.network import Network
from dgproof.model.scenario import Scenario, gain_limit
from dgproof.model.stepsize import PAPER_POWER, time_to_elapse
from dgproof.theory.numeric import rates

# The range of each number, and 0 is its simplest value. All but `place` are decimal logarithms.
KNOBS = {
    "delay": (-6.0, 2.0),
    "gain": (-9.0, 9.0),  # the odds of β against the rest of its limit; or the excess over the limit
    "costs": (-12.0, 6.0),
    "size": (-6.0, 6.0),  # of the domain, and independent of the costs
    "spread": (-8.0, 0.5),  # of the history, as a share of half the domain
    "place": (-1.0, 1.0),  # of the history's mean, from one side of the domain to the other
    "span": (-2.0, 2.0),  # of the horizon, as a multiple of the time that the dynamics take
}
_STEPS = 600  # the horizon ends about where the integrator has taken this many, unless T₀ is not much further
_STEPS_TO_T0 = 4000
_STEP_TIMES_RATE = 8.0

Random = np.random.Generator


def _linear(slopes: Floats) -> tuple[Floats, Floats]:
    return np.zeros((*slopes.shape, slopes.shape[1])), slopes


def _random_quadratic(mode: Floats, rng: Random) -> tuple[Floats, Floats]:
    n, d = mode.shape
    # Small integers, so that Q is positive semidefinite exactly, and singular now and then.
    roots = rng.integers(-2, 3, (n, d, rng.integers(1, d + 1))) / 2
    return roots @ roots.transpose(0, 2, 1), rng.normal(size=(n, d))


# Each takes the slowest mode, as a state, and gives Q and c. The first three are where the bounds are attained.
QUADRATICS: dict[str, Callable[[Floats, Random], tuple[Floats, Floats]]] = {
    "slowest mode": lambda mode, rng: _linear(-mode),
    "identical linear": lambda mode, rng: _linear(np.ones_like(mode)),
    "identical quadratic": lambda mode, rng: (np.tile(np.eye(mode.shape[1]), (len(mode), 1, 1)), 0 * mode),
    "linear": lambda mode, rng: _linear(rng.normal(size=mode.shape)),
    "quadratic": _random_quadratic,
}
COSTS = (*QUADRATICS, "least-squares", "huber", "logistic")

# Each gives knots around 0, of size about 1.
HISTORIES: dict[str, Callable[[Floats, Random], Floats]] = {
    "slowest mode": lambda mode, rng: mode[None],
    "consensus": lambda mode, rng: 0 * mode[None],
    "fading": lambda mode, rng: np.array([mode, 0 * mode]),
    "constant": lambda mode, rng: rng.uniform(-1, 1, (1, *mode.shape)),
    "knots": lambda mode, rng: rng.uniform(-1, 1, (rng.integers(2, 6), *mode.shape)),
    "boundary": lambda mode, rng: 4 * rng.choice([-1.0, 1.0], (rng.integers(1, 3), *mode.shape)),
}

DOMAINS: dict[str, Callable[[int, float, Random], Domain]] = {
    "cube": lambda d, size, rng: Box(np.full(d, -size), size),
    "ball": lambda d, size, rng: Ball(np.zeros(d), size),
    "box": lambda d, size, rng: Box(*size * np.sort(rng.uniform(-2, 2, (2, d)), axis=0)),
    "shifted ball": lambda d, size, rng: Ball(size * rng.uniform(-2, 2, d), size),
}


@dataclass(frozen=True)
class Recipe:
    network: Network
    d: int = 1
    costs: str = "slowest mode"
    history: str = "slowest mode"
    domain: str = "cube"
    power: float = PAPER_POWER
    delayed: bool = True
    beyond: bool = False  # whether β is past the paper's limit
    seed: int = 0
    knobs: dict[str, float] = field(default_factory=lambda: dict.fromkeys(KNOBS, 0.0))

    def scenario(self, pinned: Mapping[str, float] = MappingProxyType({})) -> Scenario:
        """`pinned` may fix tau, beta and power, whatever the recipe has for them."""
        knobs, network, rng = self.knobs, self.network, np.random.default_rng(self.seed)
        mode = np.outer(network.spectrum.slowest_mode, np.eye(self.d)[0])
        mode = (mode / mode.flat[np.abs(mode).argmax()]).round(12) + 0.0
        size, tau = 10 ** knobs["size"], pinned.get("tau", 10 ** knobs["delay"] if self.delayed else 0.0)
        domain = DOMAINS[self.domain](self.d, size, rng).in_dimension(self.d)
        reach = (domain.upper - domain.lower) / 2 if isinstance(domain, Box) else size
        shape = knobs["place"] + 10 ** knobs["spread"] / 2 * HISTORIES[self.history](mode, rng)
        knots, costs = domain.project(domain.center + reach * shape), self._costs(mode, size, rng)
        limit = gain_limit(network, tau)
        if math.isinf(limit):
            beta = 10 ** (knobs["gain"] / 2)
        else:
            beta = limit * (1 + 10 ** (knobs["gain"] / 3) if self.beyond else expit(knobs["gain"] * math.log(10)))
        beta, power = pinned.get("beta", beta), pinned.get("power", self.power)
        horizon = self._horizon(costs, domain, beta, tau, power)
        return Scenario(network, costs, domain, knots, tau=tau, beta=beta, horizon=horizon, power=power)

    def _costs(self, mode: Floats, size: float, rng: Random) -> Costs:
        scale = 10 ** self.knobs["costs"]
        if self.costs in QUADRATICS:
            square, linear = QUADRATICS[self.costs](mode, rng)
            return Quadratic(scale * square, scale * linear * (size if square.any() else 1.0))
        rows = len(mode) * rng.integers(1, 4)
        features = rng.normal(size=(rows, self.d))
        if self.costs == "logistic":  # a steep logistic loss is a corner at every scale of the domain
            return Regression(features / size, rng.choice([-1, 1], rows), len(mode), self.costs, scale=scale * size**2)
        return Regression(features, size * rng.normal(size=rows), len(mode), self.costs, size / 2, scale)

    def _horizon(self, costs: Costs, domain: Domain, beta: float, tau: float, power: float) -> float:
        """Long enough for the dynamics to play out and for the theorem to start, as far as that is affordable."""
        values = rates(self.network.spectrum, beta, tau)
        stiffness = float(costs.curvatures.max())
        if isinstance(domain, Ball):  # sliding on a small sphere turns quickly
            stiffness += float(costs.gradient_bounds(domain)[0].max()) / domain.radius

        def affordable(steps: int) -> float:
            work = steps * _STEP_TIMES_RATE
            return min(work / (2 * beta), time_to_elapse(work / max(stiffness, 1e-30), power), 1e7)

        natural = min(10 * (tau + 1 / values["lam"] + 1) * 10 ** self.knobs["span"], affordable(_STEPS))
        start = 1.5 * values["T0"]
        return float(f"{max(natural, start) if start <= affordable(_STEPS_TO_T0) else natural:.3g}")
