"""The workloads, and the same equation solved by scipy and by jitcdde.

The peers get every advantage that a practised user would give them. In particular they skip the projection,
which never acts on these workloads, while dgproof watches for it as always.
"""

import warnings
from collections.abc import Callable
from contextlib import chdir
from itertools import pairwise
from tempfile import TemporaryDirectory

import numpy as np
from scipy.integrate import solve_ivp

import dgproof
from dgproof.arrays import Floats

Solver = Callable[[float], Floats]  # from a tolerance to the final state

WORKLOADS = {
    "paper": {"network": {"graph": "geometric", "n": 30}, "costs": {"d": 10}, "tau": 5, "horizon": 1000},
    "small": {"network": {"graph": "cycle", "n": 6}, "costs": {"d": 1}, "tau": 1, "horizon": 200},
}


def workload(name: str) -> dgproof.Scenario:
    return dgproof.load(WORKLOADS[name] | {"beta_fraction": 0.5})


def ours(scenario: dgproof.Scenario) -> Solver:
    return lambda tol: dgproof.simulate(scenario, [scenario.horizon], tol).x[0]


def scipy_dop853(scenario: dgproof.Scenario) -> Solver:
    """The method of steps: one solve for each delay, which reads the dense output of the one before."""
    rows, targets, start = scenario.costs.features, scenario.costs.targets, scenario.history.start
    beta, tau, mixing = scenario.beta, scenario.tau, scenario.beta * scenario.network.matrix.toarray()
    breaks = np.arange(0, scenario.horizon + tau / 2, tau)

    def velocity(t: float, flat: Floats, past: Callable[[float], Floats]) -> Floats:
        x = flat.reshape(start.shape)
        push = (2 / max(t, 1.0) ** 0.5) * (np.einsum("ik,ik->i", rows, x) - targets)
        return (mixing @ past(t - tau).reshape(start.shape) - beta * x - push[:, None] * rows).ravel()

    def solve(tol: float) -> Floats:
        state, past, step = start.ravel(), lambda _: start, None
        for span in pairwise(breaks):
            solved = solve_ivp(
                velocity,
                span,
                state,
                "DOP853",
                dense_output=True,
                args=(past,),
                rtol=tol,
                atol=tol,
                first_step=step,
            )
            state, past, step = solved.y[:, -1], solved.sol, min(tau, 1.5 * np.diff(solved.t).max())
        return state.reshape(start.shape)

    return solve


def jitcdde_compiled(scenario: dgproof.Scenario) -> Solver:
    """Compiled to C once, outside the timing. Each delayed value and each residual is computed once per call."""
    import symengine
    from jitcdde import jitcdde, t, y

    rows, targets, start = scenario.costs.features, scenario.costs.targets, scenario.history.start
    (n, d), beta, tau, matrix = start.shape, scenario.beta, scenario.tau, scenario.network.matrix
    past, push = symengine.symbols(f"past:{n * d}"), symengine.symbols(f"push:{n}")
    alpha = symengine.Symbol("alpha")
    helpers = [(alpha, 1 / symengine.sqrt(symengine.Max(t, 1)))] + [(past[p], y(p, t - tau)) for p in range(n * d)]
    for i in range(n):
        helpers.append((push[i], 2 * alpha * (sum(rows[i, k] * y(i * d + k) for k in range(d)) - targets[i])))
    equations = [
        sum(beta * weight * past[j * d + k] for j, weight in zip(matrix[[i]].indices, matrix[[i]].data, strict=True))
        - beta * y(i * d + k)
        - push[i] * rows[i, k]
        for i in range(n)
        for k in range(d)
    ]
    equation = jitcdde(equations, helpers=helpers, delays=[tau], max_delay=tau, verbose=False)
    with TemporaryDirectory() as empty, chdir(empty):  # setuptools would otherwise pick up this project
        equation.compile_C(simplify=False, do_cse=False)

    def solve(tol: float) -> Floats:
        equation.purge_past()
        equation.constant_past(start.ravel())
        equation.set_integration_parameters(rtol=tol, atol=tol, first_step=1e-3, min_step=1e-14, max_step=tau)
        equation.adjust_diff(1e-10)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return equation.integrate(scenario.horizon).reshape(start.shape)

    return solve
