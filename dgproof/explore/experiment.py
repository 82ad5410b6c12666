"""The study of the paper's Section 5, under each reading of its recursion."""

import itertools
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from dgproof.arrays import Floats, Ints
from dgproof.engine.discrete import Recursion, Scheme
from dgproof.explore import store
from dgproof.explore.running import Runner
from dgproof.explore.store import Outcome, Point
from dgproof.files.scenarios import build
from dgproof.model.scenario import Scenario, gain_limit

TARGET = 0.2  # the gap at which the paper stops
CURVE = 1000  # iterations in its first figure
METHODS = ("gradient", "dual-averaging")

_DIMENSION = 10
_RESOLUTION = 1000  # the gap is looked at after every such share of the iterations so far
_BATCH = 100  # looks between pauses


@dataclass(frozen=True)
class Reading:
    text: str
    gain: Callable[[float], float]  # of the limit ln(1/σ₂)/τ
    fresh_self: bool = False


READINGS = {
    "literal": Reading("β = 1, own term delayed", lambda limit: 1.0),
    "fresh-self": Reading("β = 1, own term not delayed", lambda limit: 1.0, fresh_self=True),
    "damped": Reading("β = ½, own term delayed", lambda limit: 0.5),
    "admissible": Reading("β = 0.9 ln(1/σ₂)/τ but at most 1, own term delayed", lambda limit: min(1.0, 0.9 * limit)),
}


@dataclass(frozen=True)
class Design:
    sizes: tuple[int, ...] = (30, 40, 50)
    delays: tuple[int, ...] = tuple(range(11))
    seeds: int = 5
    cap: int = 2_000_000  # iterations

    def points(self) -> list[Point]:
        axes = {
            "reading": READINGS,
            "method": METHODS,
            "n": self.sizes,
            "seed": range(self.seeds),
            "tau": self.delays,
        }
        return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


QUICK = Design(sizes=(30,), delays=(0, 1, 2, 5, 10), cap=400_000)


@dataclass(frozen=True)
class Study:
    design: Design
    results: list[tuple[Point, Outcome]]

    def table(self, reading: str, method: str, key: str) -> Floats:
        """One number from each run, as (sizes, seeds, delays); nan where a run has none."""
        chosen = [outcome.get(key) for outcome in self._runs(reading, method)]
        return np.array(chosen, dtype=float).reshape(len(self.design.sizes), self.design.seeds, -1)

    def curves(self, reading: str, method: str) -> Floats:
        """The gap in the first iterations without delay, as (sizes, seeds, iterations)."""
        undelayed = self._runs(reading, method)[:: len(self.design.delays)]
        chosen = [outcome.get("curve", [None] * CURVE) for outcome in undelayed]
        return np.array(chosen, dtype=float).reshape(len(self.design.sizes), self.design.seeds, -1)

    def rows(self) -> tuple[list[str], list[list[Any]]]:
        own = ["beta", "sigma2", "iterations", "censored", "cap", "gap", "spectral_radius", "diverges", "error"]
        return [*self.results[0][0], *own], [
            [*point.values(), *map(outcome.get, own)] for point, outcome in self.results
        ]

    def _runs(self, reading: str, method: str) -> list[Outcome]:
        return [outcome for point, outcome in self.results if (point["reading"], point["method"]) == (reading, method)]


def experiment(design: Design, folder: Path, runner: Runner) -> Study:
    points = design.points()
    with store.opened(folder, {"kind": "experiment", "design": asdict(design)}) as kept:
        return Study(design, list(zip(points, runner.run(partial(run_point, design.cap), points, kept), strict=True)))


def instance(n: int, seed: int, tau: int, reading: Reading) -> Scenario:
    """The graph and the data depend on n and the seed alone."""
    scenario = build({"seed": 1000 * seed + n, "network": {"graph": "geometric", "n": n}, "costs": {"d": _DIMENSION}})
    return scenario.replace(
        history=np.zeros((n, _DIMENSION)), tau=tau, beta=reading.gain(gain_limit(scenario.network, tau))
    )


def run_point(cap: int, point: Point) -> Outcome:
    """`iterations` is left undefined for a run that reaches the cap; `gap` is the last one seen."""
    reading = READINGS[point["reading"]]
    scenario = instance(point["n"], point["seed"], point["tau"], reading)
    recursion = Recursion(scenario, Scheme(point["method"] == "dual-averaging", reading.fresh_self))
    optimum = scenario.optimum.point

    def gaps(checkpoints: Ints) -> Floats:
        return scenario.costs.excess(recursion.advance(checkpoints) - optimum, optimum)[0].max(axis=1)

    checkpoints = np.arange(1, CURVE + 1)
    seen = curve = gaps(checkpoints)
    while not (seen <= TARGET).any() and recursion.iterations < cap:
        stride = recursion.iterations // _RESOLUTION
        checkpoints = np.unique(np.minimum(recursion.iterations + stride * np.arange(1, _BATCH + 1), cap))
        seen = gaps(checkpoints)
    finished = bool((seen <= TARGET).any())
    last = int((seen <= TARGET).argmax()) if finished else -1
    outcome: Outcome = {
        "beta": scenario.beta,
        "sigma2": scenario.network.spectrum.sigma2,
        "cap": cap,
        "gap": float(seen[last]),
    }
    outcome |= {"iterations": int(checkpoints[last]) if finished else None, "censored": not finished}
    if point["reading"] == "literal":
        radius = recursion.spectral_radius(int(checkpoints[last]))
        outcome |= {"spectral_radius": radius, "diverges": not finished and radius > 1}
    return outcome | ({"curve": curve} if point["tau"] == 0 else {})
