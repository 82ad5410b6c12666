"""`falsify`: Hypothesis looks for a counterexample, and an optimiser then climbs the ratio."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import hypothesis
import networkx as nx
import numpy as np
from scipy.optimize import minimize

from dgproof.arrays import Floats, positive
from dgproof.checker.check import check
from dgproof.checker.drawing import pinned, recipes
from dgproof.checker.recipes import KNOBS, Recipe
from dgproof.checker.tally import Finding, Tally
from dgproof.engine.integration import Progress
from dgproof.errors import InputError
from dgproof.model.network import Network
from dgproof.theory import parsing
from dgproof.theory.claims import Claim

_DRAWING_SHARE = 0.45  # of the effort; the rest is for climbing
_CLIMB = 120  # evaluations from one starting point
_FIRST_STRIDE = 0.12  # of each knob's range
_BUDGET = 0.01  # of the integrator's: a scenario that needs more is not worth the wait
_NOWHERE = 1e3  # the optimiser's loss where the claim is not decided


@dataclass(frozen=True)
class Falsification:
    """What a search found. `worst` has the largest ratio, whether or not that is a violation."""

    claim: Claim
    instances: int  # scenarios that met the hypotheses and were judged
    inconclusive: int
    worst: Finding
    simplest: Finding | None  # None unless the claim is refuted

    @property
    def verdict(self) -> str:
        return "violated" if self.simplest else "not-refuted"

    @property
    def ratio(self) -> float:
        return self.worst.result.ratio


def falsify(
    claim: Claim | str,
    assume: Iterable[str] = (),
    *,
    seconds: float | None = 30.0,
    tries: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Falsification:
    """Searches until `seconds` have passed or `tries` scenarios are tried. With tries alone it is repeatable."""
    search = Search(parsing.claim(claim, assume), Tally(), seconds, tries, progress)
    search.run(seed)
    tally = search.tally
    if tally.worst is None:
        why = f"for example, one {search.refusal}" if search.refusal else "allow more time"
        raise InputError(
            f"none of the {search.tried} scenarios tried, which have n ≤ 9 and d ≤ 3, could decide the claim: {why}"
        )
    return Falsification(search.claim, tally.instances, tally.inconclusive, tally.worst, search.simplest)


class _Enough(BaseException):
    """Ends a phase. Hypothesis would take an `Exception` for a failure, and shrink it."""


class _Violated(Exception):
    pass


class Search:
    def __init__(
        self,
        claim: Claim,
        tally: Tally,
        seconds: float | None,
        tries: int | None,
        progress: Progress | None = None,
    ) -> None:
        if seconds is None and tries is None:
            raise InputError("give seconds or tries")
        self.claim, self.tally, self.tried, self.refusal = claim, tally, 0, ""
        self.simplest: Finding | None = None
        self._pinned = pinned(claim)
        self._seconds = math.inf if seconds is None else positive(seconds, "seconds")
        self._tries = math.inf if tries is None else positive(tries, "tries")
        self._progress, self._until, self._began = progress, 0.0, math.inf
        self._best: dict[tuple[str, str], tuple[float, Recipe]] = {}  # for each kind of costs and history
        self._violating: Recipe | None = None  # the latest

    def run(self, seed: int) -> None:
        self._until = _DRAWING_SHARE
        with suppress(_Enough, _Violated):
            self._draw(seed)
        self._until = math.inf
        self._simplify()
        for recipe in _structured():
            self._judge(recipe)
        self._until = 1.0
        with suppress(_Enough):
            for start in self._starts():
                self._climb(start)
        self._until = math.inf
        self._simplify()

    def _judge(self, recipe: Recipe) -> Finding:
        spent = max(self.tried / self._tries, (time.monotonic() - self._began) / self._seconds)
        if spent >= self._until:
            raise _Enough
        scenario = recipe.scenario(self._pinned)
        finding = Finding(scenario, check(scenario, self.claim, budget=_BUDGET).results[0])
        self.tried, self._began = self.tried + 1, min(self._began, time.monotonic())  # compiling does not count
        self.tally.add(finding)
        if self._progress:
            self._progress(min(spent, 1.0))
        kind, height = (recipe.costs, recipe.history), _height(finding)
        if height > self._best.get(kind, (-_NOWHERE,))[0]:
            self._best[kind] = height, recipe
        if finding.violated:
            self._violating = recipe
        elif not finding.result.passed:
            self.refusal = finding.result.reason
        return finding

    def _draw(self, seed: int) -> None:
        """Shrinking tries ever simpler recipes, so the latest violation is the simplest."""

        @hypothesis.seed(seed)
        @hypothesis.settings(
            max_examples=10**9,
            deadline=None,
            database=None,
            phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
            suppress_health_check=list(hypothesis.HealthCheck),
            verbosity=hypothesis.Verbosity.quiet,
            report_multiple_bugs=False,
        )
        @hypothesis.given(recipes())
        def holds(recipe: Recipe) -> None:
            if self._judge(recipe).violated:
                raise _Violated

        holds()

    def _simplify(self) -> None:
        """Finishes what shrinking began or never saw: the plainest choices, and round numbers."""
        if self.simplest or not (recipe := self._violating):
            return
        plain = Recipe(_path())
        for name in ("network", "d", "costs", "history", "domain", "power", "delayed", "beyond", "seed"):
            if self._judge(tried := replace(recipe, **{name: getattr(plain, name)})).violated:
                recipe = tried
        for name in KNOBS:
            value = recipe.knobs[name]
            for rounder in dict.fromkeys([0, round(value / 2), math.trunc(value), round(value), round(value, 1)]):
                if self._judge(tried := replace(recipe, knobs=recipe.knobs | {name: float(rounder)})).violated:
                    recipe = tried
                    break
        self.simplest = self._judge(recipe)

    def _starts(self) -> Iterator[Recipe]:
        """The best recipe of each kind, the best kinds first, again and again as they improve."""
        count = 3
        while self._best:
            for kind in sorted(self._best, key=lambda kind: -self._best[kind][0])[:count]:
                yield self._best[kind][1]
            count += 2

    def _climb(self, start: Recipe) -> None:
        low, high = np.array(list(KNOBS.values())).T

        def loss(point: Floats) -> float:
            return -_height(self._judge(replace(start, knobs=dict(zip(KNOBS, point.tolist(), strict=True)))))

        point = np.array([start.knobs[name] for name in KNOBS])
        signs = np.random.default_rng(self.tried).choice([-1, 1], len(point))
        strides = _FIRST_STRIDE * (high - low) * signs
        strides = np.where((point + strides < low) | (point + strides > high), -strides, strides)
        options = {
            "initial_simplex": np.vstack([point, point + np.diag(strides)]),
            "maxfev": _CLIMB,
            "adaptive": True,
        }
        minimize(loss, point, method="Nelder-Mead", bounds=list(KNOBS.values()), options=options)


def _height(finding: Finding) -> float:
    if not (finding.violated or finding.result.passed):
        return -_NOWHERE
    return math.log(min(max(finding.result.ratio, 1e-300), 1e300))


def _path() -> Network:
    return Network.from_graph(nx.path_graph(3))


def _structured() -> Iterator[Recipe]:
    """Where bounds are attained: along the slowest mode, identical linear costs, costs near 0 and τ near 0."""
    plain = Recipe(_path())
    for costs, history, place in (
        ("slowest mode", "slowest mode", 0.0),
        ("slowest mode", "consensus", 0.0),
        ("identical linear", "consensus", 0.9),
        ("identical quadratic", "slowest mode", 0.0),
        ("identical quadratic", "fading", 0.0),
    ):
        for scale in (-1.0, -3.0, -10.0):
            for delay, gain in ((0.0, 0.0), (-3.0, 0.0), (-6.0, -5.5), (-6.0, -4.0)):
                knobs = plain.knobs | {"costs": scale, "delay": delay, "gain": gain, "place": place, "span": 1.0}
                yield replace(plain, costs=costs, history=history, knobs=knobs)
