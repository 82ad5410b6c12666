"""The right-hand side of (5), at eight times at once."""

import numpy as np

from dgproof.arrays import EPS, Floats
from dgproof.compiling import inlined, routine
from dgproof.engine.lanes import (
    WIDTH,
    Lanes,
    at_least,
    highest,
    lane,
    load,
    matrix,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    times,
    zeros,
)
from dgproof.engine.layout import HUBER, LEAST_SQUARES, QUADRATIC, Path, System, Work
from dgproof.engine.radau import LAST, TO_CHECKS, basis
from dgproof.model.losses import huber_slope, logistic_slope, square_slope
from dgproof.model.stepsize import PAPER_POWER, alpha

_alpha = inlined(alpha)
_square, _huber, _logistic = inlined(square_slope), inlined(huber_slope), inlined(logistic_slope)


@inlined
def stepsizes(moments: Lanes, power: float, small: Floats) -> Lanes:
    if power == PAPER_POWER:
        return 1.0 / sqrt(maximum(moments, 1.0))
    for j in range(WIDTH):
        small[0, j] = _alpha(lane(moments, j), power)
    return load(small, 0)


@inlined
def slope(kind: int, prediction: float, target: float, delta: float) -> float:
    """The derivative of one row's loss."""
    if kind == LEAST_SQUARES:
        return _square(prediction, target, delta)
    return _huber(prediction, target, delta) if kind == HUBER else _logistic(prediction, target, delta)


@routine
def recall(system: System, path: Path, work: Work, lags: Lanes) -> bool:
    """Fills `past` with the states at `lags` after the start of the step, and says if any falls within the step.

    If none does, `pull` is ready. Otherwise `mix_overlap` has to complete it whenever the step's rise changes.
    """
    progress, ledger, past = work.progress[0], path.ledger, work.past
    now = ledger[progress.count].time
    overlap = lane(lags, LAST) > 4 * EPS * (now + system.tau) or system.tau == 0
    pending = 1.0 - at_least(lags, 0.0) if overlap else 1.0 + zeros()
    for p in range(len(past)):
        store(past, p, 0.0)
    for k in range(progress.oldest, progress.count):
        begin, end = ledger[k].time - now, ledger[k + 1].time - now
        inside = pending if k == progress.count - 1 else pending * (1.0 - at_least(lags, end))
        if highest(inside) > 0:
            table = basis(inside * minimum(maximum((lags - begin) / (end - begin), 0.0), 1.0))
            start, rise = path.starts[k], path.rises[k]
            for p in range(len(past)):
                store(past, p, load(past, p) + inside * spread(start, p) + times(rise, p, table))
            pending -= inside
            if highest(pending) == 0:
                break
    if not overlap:
        _mix(system, past, work.pull)
    return overlap


@inlined
def in_lockstep(system: System, path: Path, work: Work, length: float) -> bool:
    """Whether this step and the last are both one delay long, as they are for most of a run with a long delay."""
    progress, ledger = work.progress[0], path.ledger
    now = ledger[progress.count].time
    off = abs(length - system.tau) + abs(now - ledger[progress.count - 1].time - system.tau)
    return progress.smooth and off <= 2 * EPS * (now + system.tau)


@routine
def recall_last_step(system: System, path: Path, work: Work) -> None:
    """`recall` at the nodes, in lockstep: the delayed states are those at the last step's nodes."""
    last = work.progress[0].count - 1
    start, rise, past = path.starts[last], path.rises[last], work.past
    for p in range(len(past)):
        store(past, p, spread(start, p) + load(rise, p))
    _mix(system, past, work.pull)


@routine
def pull_to_checks(work: Work) -> None:
    """`recall` at the checks, in lockstep: the pull is one polynomial, known at the nodes and at the start."""
    pull, first, table = work.pull, work.end_pulls[work.progress[0].steps % 2], matrix(TO_CHECKS)
    rest = 1.0 - (table[0] + table[1] + table[2] + table[3] + table[4] + table[5] + table[6] + table[7])
    for p in range(len(pull)):
        store(pull, p, spread(first, p) * rest + times(pull, p, table))


@routine
def mix_overlap(system: System, work: Work, start: Floats, rise: Floats, shares: Lanes) -> None:
    """Completes `pull` for a step longer than τ, which reads its own rise at `shares` (those that are ≥ 0)."""
    inside, past, delayed = at_least(shares, 0.0), work.past, work.extra
    table = basis(inside * shares)
    for p in range(len(past)):
        store(delayed, p, load(past, p) + inside * spread(start, p) + times(rise, p, table))
    _mix(system, delayed, work.pull)


@routine
def _mix(system: System, delayed: Floats, pull: Floats) -> None:
    d, gains, neighbours = system.d, system.gains, system.neighbours
    for i in range(system.n):
        links = range(np.uint64(system.row_starts[i]), np.uint64(system.row_starts[i + 1]))
        k = 0
        while k + 4 <= d:  # four sums at a time share each link's loads and hide the latency of the adder
            first = second = third = fourth = zeros()
            for link in links:
                gain, p = spread(gains, link), neighbours[link] * d + k
                first, second = first + gain * load(delayed, p), second + gain * load(delayed, p + 1)
                third, fourth = third + gain * load(delayed, p + 2), fourth + gain * load(delayed, p + 3)
            store(pull, i * d + k, first)
            store(pull, i * d + k + 1, second)
            store(pull, i * d + k + 2, third)
            store(pull, i * d + k + 3, fourth)
            k += 4
        for rest in range(k, d, 2):
            first, second, other = zeros(), zeros(), min(rest + 1, d - 1)
            for link in links:
                gain, p = spread(gains, link), neighbours[link] * d
                first, second = first + gain * load(delayed, p + rest), second + gain * load(delayed, p + other)
            store(pull, i * d + rest, first)
            store(pull, i * d + other, second)


@routine
def velocities(system: System, work: Work, start: Floats, rise: Floats, alphas: Lanes, out: Floats) -> None:
    """v_i before projection, at the states start + rise."""
    d, beta, table, pull, node = system.d, system.beta, system.table, work.pull, work.means
    work.progress[0].sweeps += 1
    if system.kind == QUADRATIC:
        for i in range(system.n):
            for k in range(d):
                store(node, k, spread(start, i * d + k) + load(rise, i * d + k))
            for p in range(i * d, i * d + d):
                gradient = spread(system.offsets, p)
                for k in range(d):
                    gradient += spread(table, p * d + k) * load(node, k)
                store(out, p, load(pull, p) - beta * load(node, p - i * d) - alphas * gradient)
        return
    alphas = alphas * system.scale
    for i in range(system.n):
        for k in range(d):
            state = spread(start, i * d + k) + load(rise, i * d + k)
            store(node, k, state)
            store(out, i * d + k, load(pull, i * d + k) - beta * state)
        for row in range(np.uint64(system.owned[i]), np.uint64(system.owned[i + 1])):
            at = np.int64(row) * d
            prediction = spread(system.offsets, row)
            for k in range(d):
                prediction += spread(table, at + k) * load(node, k)
            push = alphas * _slopes(system.kind, prediction, system.targets[row], system.delta, work.small)
            for k in range(d):
                store(out, i * d + k, load(out, i * d + k) - push * spread(table, at + k))


@inlined
def _slopes(kind: int, predictions: Lanes, target: float, delta: float, small: Floats) -> Lanes:
    if kind == LEAST_SQUARES:
        return _square(predictions, target, delta)
    for j in range(WIDTH):
        small[0, j] = slope(kind, lane(predictions, j), target, delta)
    return load(small, 0)
