"""The reported error against the true one, and the order of the method. It takes some minutes."""

import itertools

import numpy as np

import dgproof
from tests.instances import measured_order, projected, touches
from tests.oracle import Oracle

INSTANCES = 1000


def _share(seed: int) -> tuple[float, float] | None:
    """The true error over the reported one: at its worst time, and the largest over the largest."""
    scenario = projected(seed)
    times = np.linspace(0, scenario.horizon, 25)[1:]
    run = dgproof.simulate(scenario, times, 10.0 ** -(5 + seed % 4))
    if not touches(scenario, run):
        return None
    oracle = Oracle(scenario, scenario.horizon)
    errors = np.linalg.norm(run.x - [oracle.x(time) for time in times], axis=(1, 2))
    # The independent integrator is itself good to about 1e-11.
    return float((errors / (run.error + 1e-11)).max()), float(errors.max() / run.error.max())


def main() -> None:
    print(f"order of the error within a step: {measured_order():.2f}")
    worst, typical = np.array(list(itertools.islice(filter(None, map(_share, itertools.count())), INSTANCES))).T
    print(f"{INSTANCES} projected instances: the true error is at most {worst.max():.2f} of the reported one;")
    print(f"  the reported one is {1 / np.median(typical):.0f} times the true one at the median")
