"""The kernels that Python calls: `march` takes steps, and `read` evaluates finished ones."""

import math

import numpy as np

from dgproof.arrays import EPS, Floats
from dgproof.compiling import inlined, kernel, routine
from dgproof.engine.boundary import bind, confine, first_switch
from dgproof.engine.breakpoints import announce, leave_behind, next_stop
from dgproof.engine.field import mix_overlap, recall, stepsizes, velocities
from dgproof.engine.lanes import WIDTH, highest, lane, load, store, total, zeros
from dgproof.engine.layout import Path, System, Work
from dgproof.engine.quadrature import add_integral, disagreements, record_squares, weighted_disagreement
from dgproof.engine.radau import LAST, NODES, WEIGHTS, basis
from dgproof.engine.step import measure, predict, predict_from_equals, solve, transform

ARRIVED, FULL, PAUSED, STALLED = range(4)

STIFFNESS_PER_STEP = 8.0  # length times fastest rate; beyond it, more corrections cost what longer steps save
_ITERATION_SHARE = 0.25  # of a step's tolerance, left to the iteration
_SLIVER_SHARE = 0.02  # and to the location of a contact
_AIM = 0.4  # the share at which the next step's length aims
_GROWTH = 4.0
_FURTHEST_PREDICTION = 3.5  # in lengths of the previous step
_RECALLED = 4  # steps that a prediction may look at
_SAFETY = 1.5  # the defect is known at sixteen points only
_RAMP = NODES[0] / 2  # the share of a step by which its whole error can have built up
_SHORTEST = 1e-200


@kernel
def march(system: System, path: Path, work: Work, tol: float, horizon: float, sweeps: int) -> int:
    """Steps until the horizon is passed, the path is full, or `sweeps` are spent in all.

    No step depends on the horizon or on where the march pauses, so neither does any result.
    """
    progress, ledger = work.progress[0], path.ledger
    while ledger[progress.count].time <= horizon:
        if progress.count == len(path.rises):
            return FULL
        if progress.sweeps >= sweeps:
            return PAUSED
        now = ledger[progress.count].time
        while progress.oldest < progress.count - _RECALLED and ledger[progress.oldest + 1].time - now <= -system.tau:
            progress.oldest += 1
        if progress.proposal < max(EPS * now, _SHORTEST):
            return STALLED
        if progress.unsettled:
            _settle(system, path, work)
        _attempt(system, path, work, tol)
    return ARRIVED


@routine
def _settle(system: System, path: Path, work: Work) -> None:
    progress = work.progress[0]
    start, rise = path.starts[progress.count], path.rises[progress.count]
    _clear(rise)
    if recall(system, path, work, zeros() - system.tau):
        mix_overlap(system, work, start, rise, zeros())
    alphas = stepsizes(zeros() + path.ledger[progress.count].time, system.power, work.small)
    velocities(system, work, start, rise, alphas, work.velocity)
    bind(system, work, start, work.velocity)
    progress.unsettled = False


@inlined
def _clear(rise: Floats) -> None:
    for p in range(len(rise)):
        store(rise, p, 0.0)


@routine
def _attempt(system: System, path: Path, work: Work, tol: float) -> None:
    """Tries one step, keeps it if it is accurate enough, and proposes the next length."""
    progress, ledger = work.progress[0], path.ledger
    count, now = progress.count, ledger[progress.count].time
    start, rise = path.starts[count], path.rises[count]
    largest_alpha = highest(stepsizes(now * (1 + load(NODES, 0) * _span(system)), system.power, work.small))
    rate = 2 * system.beta + largest_alpha * system.curvature + progress.turning
    wanted = min(progress.proposal, STIFFNESS_PER_STEP / rate, max(now, 1.0) * _span(system))
    if system.tau < wanted < min(system.overlap_cost, 0.9 * _GROWTH) * system.tau:
        wanted = system.tau
    end = max(next_stop(system, work, now, wanted, tol), np.nextafter(now, math.inf))
    length = end - now

    previous = now - ledger[count - 1].time
    equal = progress.smooth and abs(length - previous) <= 1e-9 * length
    if equal and progress.equals >= _RECALLED - 1:
        predict_from_equals(path.rises, count)
    elif progress.smooth and length <= _FURTHEST_PREDICTION * previous:
        predict(path.rises[count - 1], length / previous, progress.residual, work.small, rise)
    else:
        _clear(rise)
    rounding = EPS * (2 + 2 * length * rate) * progress.size + length * largest_alpha * system.noise
    residual, travel = solve(system, path, work, length, rate, _ITERATION_SHARE * tol, 4 * rounding)
    if residual == math.inf:
        progress.proposal, progress.smooth = length / 2, False
        return
    rounding += 8 * EPS * travel
    allowed = tol * max(progress.size, travel) + 16 * rounding
    missed, unsure, ripple, lasting = measure(system, path, work, length, rate)
    excess = (missed + unsure) / allowed if allowed > 0 else 0.0
    factor = min((_AIM / excess) ** (1 / (WIDTH + 1)), _GROWTH) if excess > 0 else _GROWTH
    if not excess <= 1:
        # A corner that is not in the queue, such as Huber's, shrinks with a far lower power of the length.
        progress.proposal = length * max(factor**3 if unsure > missed / 4 else factor, 0.1)
        return
    if length >= wanted / 2 or factor < 1:  # a step cut short says little about longer ones
        progress.proposal = length * factor

    share, dips = first_switch(system, work, start, rise, length, travel, _SLIVER_SHARE * allowed)
    if share < 1:
        cut = min(np.nextafter(now + share * length, math.inf), end)
        lasting = (lasting + ripple) * min(1.0, (cut - now) / length / _RAMP)
        transform(rise, basis((cut - now) / length * load(NODES, 0)), rise)
        end = cut
    _keep(system, path, work, end, _SAFETY * lasting + 2 * dips + rounding, _SAFETY * ripple, allowed)
    progress.smooth = not leave_behind(system, work, end) and share == 1
    progress.equals = progress.equals + 1 if equal else 0
    progress.residual = residual + 8 * EPS * travel
    progress.unsettled = share < 1 or dips > 0
    if share < 1 or (end == 1 and system.power != 0):
        announce(system, work, end, 0)


@inlined
def _span(system: System) -> float:
    """The longest step, as a share of the time, over which α is a polynomial to rounding."""
    return 0.5 / max(1.0, abs(system.power) / 2)


@routine
def _keep(system: System, path: Path, work: Work, end: float, error: float, ripple: float, allowed: float) -> None:
    """Appends the step to the path, with its integrals and its errors."""
    progress, nodes = work.progress[0], load(NODES, 0)
    count = progress.count
    this, following = path.ledger[count], path.ledger[count + 1]
    start, rise, squares, state = (
        path.starts[count],
        path.rises[count],
        path.squares[count],
        path.starts[count + 1],
    )
    length, size = end - this.time, 0.0
    for p in range(len(start)):
        state[p] = start[p] + rise[p, LAST]
        size += state[p] ** 2
    weights = length * load(WEIGHTS, 0) * stepsizes(this.time + length * nodes, system.power, work.small)
    add_integral(path.integrals[count], start, rise, weights, path.integrals[count + 1])
    record_squares(system, work, start, rise, squares)
    this.allowed = allowed
    weighted, doubt = weighted_disagreement(squares, this.time, length, 1.0, system.power, allowed, work.small)

    following.time, following.weighted = end, this.weighted + weighted
    following.error = this.error + error + confine(system, work, state)
    following.integral_error = this.integral_error + total(weights) * (following.error + ripple) + doubt
    this.ripple, this.peak = ripple, -1.0
    norms = disagreements(squares, nodes)
    for j in range(WIDTH):
        if lane(norms, j) > this.peak:
            this.peak, this.peak_time = lane(norms, j), min(this.time + length * NODES[j], end)
    progress.size = max(progress.size, math.sqrt(size))
    progress.count += 1
    progress.steps += 1


@kernel
def read(path: Path, count: int, power: float, moments: Floats, scratch: Floats, out: Floats) -> None:
    """Fills each row of `out` with x, ∫αx, ∫α‖y‖, the error of x, and that of the integrals, at one of `moments`.

    Rows that are too short for the integrals get x alone; only those moments may lie in the history.
    """
    ledger, size, nodes = path.ledger, path.starts.shape[1], load(NODES, 0)
    small, part = scratch[:WIDTH], scratch[WIDTH:]
    for index in range(len(moments)):
        low, high = 0, count
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if ledger[middle].time <= moments[index] else (low, middle)
        this, following, row = ledger[low], ledger[low + 1], out[index]
        length = following.time - this.time
        share = max(moments[index] - this.time, 0.0) / length if length > 0 else 0.0
        start = path.starts[low]
        transform(path.rises[low], basis(share * nodes), part)
        for p in range(size):
            row[p] = start[p] + part[p, LAST]
        if len(row) == size:
            continue
        weights = share * length * load(WEIGHTS, 0) * stepsizes(this.time + share * length * nodes, power, small)
        add_integral(path.integrals[low], start, part, weights, row[size:])
        squares = path.squares[low]
        weighted, doubt = weighted_disagreement(squares, this.time, length, share, power, this.allowed, small)
        error = this.error + (following.error - this.error + this.ripple) * min(1.0, share / _RAMP)
        row[2 * size], row[2 * size + 1] = this.weighted + weighted, error
        row[2 * size + 2] = this.integral_error + total(weights) * error + doubt
