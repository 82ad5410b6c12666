"""Timing on a machine that is not quiet."""

import time
from collections.abc import Callable, Mapping
from typing import TypeVar

Key = TypeVar("Key")


def fastest(jobs: Mapping[Key, Callable[[], object]], rounds: int, least: float = 0.1) -> dict[Key, float]:
    """The best time of each. The jobs take turns, so that a slow spell of the machine hits all alike."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for key, job in jobs.items():
            until = time.perf_counter() + least
            while (began := time.perf_counter()) < until:
                job()
                best[key] = min(best[key], time.perf_counter() - began)
    return best
