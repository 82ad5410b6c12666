"""Drives the kernels: a run is a sequence of stretches, each readable until the next is asked for."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dgproof.arrays import EPS, Floats, number, positive
from dgproof.engine.lanes import WIDTH, aligned
from dgproof.engine.march import ARRIVED, FULL, STALLED, STIFFNESS_PER_STEP, march, read
from dgproof.engine.packing import begin, empty_path, pack, step_bytes
from dgproof.errors import InputError
from dgproof.model.scenario import Scenario
from dgproof.model.stepsize import alpha, elapsed

DEFAULT_TOL = 1e-9
TIGHTEST_TOL = 1e-14
LOOSEST_TOL = 1e-2

# Work is counted in operations on eight lanes, not in seconds, so that a verdict is the same on every machine.
_BUDGET = 3e10  # some twenty seconds
_FEWEST_SWEEPS = 10_000  # a budget allows these however large the network
_BETWEEN_PAUSES = 1e8  # a pause lets progress show and Ctrl-C act
_LEAST_ROOM, _STRETCH_STEPS = 12, 2048  # steps between two moves of the recent ones to the front of the path
_PATH_BYTES = 2**30  # the steps within one delay may take this much, or `_FEWEST_STEPS` steps if that is more
_FEWEST_STEPS = 48

Progress = Callable[[float], None]  # is told the share of the work that is done


def checked_tolerance(tol: float) -> float:
    if not TIGHTEST_TOL <= number(tol, "tol") <= LOOSEST_TOL:
        raise InputError(f"tol must lie between {TIGHTEST_TOL:g} and {LOOSEST_TOL:g}, not {tol:g}")
    return float(tol)


@dataclass(frozen=True)
class Samples:
    """The trajectory at some times. States are offsets from the history's origin, of shape (times, n, d)."""

    t: Floats
    x: Floats
    z: Floats
    weighted: Floats  # ∫α‖y‖
    error: Floats  # of x, in the Frobenius norm
    integral_error: Floats  # of `weighted`
    average_error: Floats  # of z


class Integration:
    """Equation (5) from t = 0 to `horizon`. Iterating yields (begin, end) of each stretch of steps.

    Only the current stretch and one delay before it are in memory. If the run gives up, `stopped` says why.
    """

    def __init__(
        self,
        scenario: Scenario,
        horizon: float,
        tol: float = DEFAULT_TOL,
        budget: float = 1.0,
        progress: Progress | None = None,
        stretch_bytes: int = 2**21,
    ) -> None:
        self.scenario, self.horizon, self._report = scenario, float(horizon), progress
        self.tol = checked_tolerance(tol)
        self.reached = 0.0
        self.stopped: str | None = None
        self._size = size = scenario.n * scenario.d
        self._system = system = pack(scenario, scenario.history.origin)
        self._room = min(max(stretch_bytes // step_bytes(size), _LEAST_ROOM), _STRETCH_STEPS)
        self._path, self._work = begin(scenario, system, self._room)
        self._state = self._work.progress[0]
        self._first = int(self._state["count"])
        self._scratch = aligned(WIDTH + size)
        per_sweep = 400 + 30 * size + system.table.size * (2 if system.kind < 2 else 8) + system.gains.size * system.d
        self._sweeps = int(min(positive(budget, "budget") * max(_BUDGET / per_sweep, _FEWEST_SWEEPS), 2**62))
        self._pause = max(1, int(_BETWEEN_PAUSES / per_sweep))

    @property
    def steps(self) -> int:
        return int(self._state["steps"])

    @property
    def evaluations(self) -> int:
        """Of the right-hand side."""
        return WIDTH * int(self._state["sweeps"])

    def __iter__(self) -> Iterator[tuple[float, float]]:
        state = self._state
        while True:
            sweeps = min(int(state["sweeps"]) + self._pause, self._sweeps)
            status = march(self._system, self._path, self._work, self.tol, self.horizon, sweeps)
            now = min(float(self._path.ledger["time"][state["count"]]), self.horizon)
            spent = state["sweeps"] >= self._sweeps
            if self._report:
                self._report(1.0 if status == ARRIVED else max(now / self.horizon, state["sweeps"] / self._sweeps))
            if status not in (ARRIVED, FULL, STALLED) and not spent:
                continue
            if state["count"] > self._first:
                begun, self.reached = self.reached, now
                yield begun, now
            if status == ARRIVED:
                return
            if status == STALLED:
                self.stopped = f"the integrator stalled at t = {now:.6g}: its steps fell below the spacing of floats"
            elif spent:
                self.stopped = self._explain("work budget")
            elif not self._make_room():
                self.stopped = self._explain("memory for one delay's steps")
            if self.stopped:
                return

    def mesh(self) -> tuple[Floats, Floats, Floats]:
        """The current stretch's step boundaries; and in each step, where ‖y‖ is largest and how large."""
        ledger = self._path.ledger[self._first : self._state["count"] + 1]
        return ledger["time"].copy(), ledger["peak_time"][:-1].copy(), ledger["peak"][:-1].copy()

    def at(self, times: Floats) -> Samples:
        """The trajectory at times within the current stretch."""
        size, shape = self._size, (len(times), self.scenario.n, self.scenario.d)
        rows = self._read(times, 2 * size + 3)
        x, (weighted, error, integral_error) = rows[:, :size], rows[:, 2 * size :].T
        begun, weights = times > 0, elapsed(times, self.scenario.power)
        z = np.divide(rows[:, size : 2 * size], weights[:, None], out=x.copy(), where=begun[:, None])
        blur = 8 * EPS * np.sqrt(np.einsum("tp,tp->t", z, z)) * (1 + np.log(np.maximum(times, 1.0)))
        average_error = np.divide(integral_error, weights, out=error.copy(), where=begun) + blur
        return Samples(times, x.reshape(shape), z.reshape(shape), weighted, error, integral_error, average_error)

    def delayed(self, times: Floats) -> Floats:
        """The states one delay before `times`."""
        rows = self._read(times - self.scenario.tau, self._size)
        return rows.reshape(len(times), self.scenario.n, self.scenario.d)

    def _read(self, times: Floats, width: int) -> Floats:
        rows = np.empty((len(times), width))
        read(self._path, int(self._state["count"]), self.scenario.power, np.array(times), self._scratch, rows)
        return rows

    def _make_room(self) -> bool:
        """Drops the steps that the delay can no longer reach."""
        state, old = self._state, self._path
        oldest, count = int(state["oldest"]), int(state["count"])
        kept = count - oldest
        if len(old.rises) - kept < max(self._room // 2, kept // 4):
            most = max(_PATH_BYTES // step_bytes(self._size), _FEWEST_STEPS)
            if kept > 0.8 * most:
                return False
            self._path = empty_path(min(kept + max(self._room, kept // 2), most), self._size)
        for source, target in zip(old, self._path, strict=True):
            extra = len(source) - len(old.rises)
            target[: kept + extra] = source[oldest : count + extra]
        state["oldest"], state["count"], self._first = 0, kept, kept
        return True

    def _explain(self, resource: str) -> str:
        """Names what makes the run long: the steps cannot be longer than the fastest rate allows."""
        scenario, curvature = self.scenario, self._system.curvature
        with np.errstate(over="ignore"):
            by_costs = curvature * float(elapsed(np.array(self.horizon), scenario.power)) / STIFFNESS_PER_STEP
        by_gain = 2 * scenario.beta * self.horizon / STIFFNESS_PER_STEP
        text = f"the integrator used up its {resource} at t = {self.reached:.6g} of {self.horizon:.6g}"
        if by_costs > max(by_gain, self.steps):
            hessian = np.linalg.eigvalsh(scenario.costs.total_hessian(scenario.history.origin))
            condition = hessian[-1] / hessian[0] if hessian[0] > 0 else math.inf
            step = STIFFNESS_PER_STEP / (curvature * alpha(self.reached, scenario.power))
            return (
                f"{text}. The costs are stiff: a curvature of {curvature:.2g} (condition number {condition:.1g}) keeps "
                f"steps below {step:.1g}. For a data file, --standardize (standardize = true under [costs]) cures that"
            )
        return f"{text}, after {self.steps:,} steps. Shorten the horizon or raise --budget"
