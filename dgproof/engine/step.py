"""One step: the collocation equations, and the defect of their solution.

Errors add up without being amplified, so a step leaves behind at most the integral of its defect's norm. There
is a second bound. With R the integral of the defect since the start of the step, the curve minus R has a defect
of at most (2β + αL)‖R‖. So the step leaves behind at most ‖R‖ at its end plus ∫(2β + αL)‖R‖, while R itself is
a ripple that is gone when the step is over. The smaller of the two counts.
"""

import math

import numpy as np

from dgproof.arrays import Floats
from dgproof.compiling import inlined, routine
from dgproof.engine.boundary import doubt, project
from dgproof.engine.field import (
    in_lockstep,
    mix_overlap,
    pull_to_checks,
    recall,
    recall_last_step,
    stepsizes,
    velocities,
)
from dgproof.engine.lanes import (
    WIDTH,
    Lanes,
    absolute,
    at_least,
    highest,
    lane,
    load,
    matrix,
    shifted,
    spread,
    sqrt,
    store,
    times,
    total,
    zeros,
)
from dgproof.engine.layout import Path, System, Work
from dgproof.engine.radau import (
    CHECKS,
    INTEGRATE,
    LAST,
    MISSED_FROM_CHECKS,
    MISSED_FROM_NODES,
    NODES,
    TO_CHECKS,
    TO_LEGENDRE,
    WEIGHTS,
    roughness,
)

_IDENTITY = np.eye(WIDTH)
_MOST_SWEEPS = 40
_ROUGH_SHARE = 0.25  # a corner of the velocity, wherever it lies, errs by less than this share of its roughness


@routine
def transform(source: Floats, table: tuple[Lanes, ...], out: Floats) -> None:
    for p in range(len(source)):
        store(out, p, times(source, p, table))


@routine
def predict(previous: Floats, stretch: float, noise: float, small: Floats, rise: Floats) -> None:
    """Continues the previous step's Legendre series over a step `stretch` times as long.

    Terms no larger than that step's `noise` are left out: continuing them would amplify it a thousandfold.
    """
    points = 1.0 + 2 * stretch * load(NODES, 0)
    lower, current = 1.0 + zeros(), points
    for degree in range(1, WIDTH + 1):
        store(small, degree - 1, current - 1.0)
        lower, current = current, ((2 * degree + 1) * points * current - degree * lower) * (1 / (degree + 1))
    table = matrix(TO_LEGENDRE)
    for p in range(len(rise)):
        series = times(previous, p, table)
        store(rise, p, series * at_least(absolute(series), noise / 2))
    transform(rise, matrix(small), rise)


@routine
def predict_from_equals(rises: Floats, count: int) -> None:
    """Extrapolates the rises of the last four steps, which are as long as the new one.

    That amplifies their noise fifteenfold at most, and so starts nearer than `predict` does.
    """
    rise, last, second, third, fourth = (
        rises[count],
        rises[count - 1],
        rises[count - 2],
        rises[count - 3],
        rises[count - 4],
    )
    for p in range(len(rise)):
        store(rise, p, (load(last, p) + load(third, p)) * 4.0 - load(second, p) * 6.0 - load(fourth, p))


@inlined
def evaluate(
    system: System,
    work: Work,
    start: Floats,
    rise: Floats,
    alphas: Lanes,
    velocity: Floats,
    pressure: Floats,
) -> None:
    velocities(system, work, start, rise, alphas, velocity)
    if work.progress[0].active:
        project(system, work, start, rise, velocity, pressure)


@routine
def _corrector(damping: float, small: Floats, inverse: Floats) -> None:
    """(I + damping·INTEGRATE)⁻¹ by Gauss–Jordan elimination; the diagonal is heavy enough to need no pivoting."""
    for i in range(WIDTH):
        store(inverse, i, load(_IDENTITY, i))
        store(small, i, load(_IDENTITY, i) + damping * load(INTEGRATE, i))
    for i in range(WIDTH):
        scale = 1 / small[i, i]
        pivot, inverse_pivot = scale * load(small, i), scale * load(inverse, i)
        for j in range(WIDTH):
            factor = spread(small, j * WIDTH + i)
            store(small, j, load(small, j) - factor * pivot)
            store(inverse, j, load(inverse, j) - factor * inverse_pivot)
        store(small, i, pivot)
        store(inverse, i, inverse_pivot)


@routine
def _correct_unchecked(work: Work, rise: Floats, length: float, rate: float) -> None:
    """The same correction at half the cost, for a sweep whose residual is sure to be too large anyway."""
    small, velocity = work.small, work.velocity
    for i in range(WIDTH):
        store(small, i, length * times(INTEGRATE, i, matrix(work.corrector)))
    table = matrix(small)
    for p in range(len(rise)):
        store(velocity, p, load(velocity, p) + load(rise, p) * (rate / 2))
        store(rise, p, times(velocity, p, table))


@routine
def solve(
    system: System, path: Path, work: Work, length: float, rate: float, tol: float, floor: float
) -> tuple[float, float]:
    """Corrects the rise of the new step until its `residual` is below tol · size + floor.

    The decay rates of the system lie between 0 and `rate`. Newton's method with all of them put at rate/2 needs
    no Jacobian, and converges twice as fast as plain iteration. Returns the largest norms of the residual,
    which is infinite on failure, and of the rise.
    """
    progress = work.progress[0]
    count, nodes = progress.count, load(NODES, 0)
    start, rise, residual, velocity = path.starts[count], path.rises[count], work.residual, work.velocity
    alphas = stepsizes(path.ledger[count].time + length * nodes, system.power, work.small)
    overlap = False
    if in_lockstep(system, path, work, length):
        recall_last_step(system, path, work)
    else:
        overlap = recall(system, path, work, length * nodes - system.tau)
    _corrector(length * rate / 2, work.small, work.corrector)
    for sweep in range(_MOST_SWEEPS):
        if overlap:
            mix_overlap(system, work, start, rise, nodes - system.tau / length)
        evaluate(system, work, start, rise, alphas, velocity, work.pressure)
        if sweep < progress.unchecked:
            _correct_unchecked(work, rise, length, rate)
            continue
        table, misses, sizes = matrix(INTEGRATE), zeros(), zeros()
        for p in range(len(rise)):
            old = load(rise, p)
            miss = length * times(velocity, p, table) - old
            store(residual, p, miss)
            misses, sizes = misses + miss * miss, sizes + old * old
        if not math.isfinite(total(misses + sizes)):
            break
        largest, travel = math.sqrt(highest(misses)), math.sqrt(highest(sizes))
        if largest <= tol * max(progress.size, travel) + floor:
            progress.unchecked = sweep - 1
            return largest, travel
        table = matrix(work.corrector)
        for p in range(len(rise)):
            store(rise, p, load(rise, p) + times(residual, p, table))
    return math.inf, 0.0


@routine
def measure(system: System, path: Path, work: Work, length: float, rate: float) -> tuple[float, float, float, float]:
    """Samples the defect between the nodes.

    Returns what the step's length answers for (the norm of what the nodes missed, and the doubt about it),
    and the errors that follow (R's largest norm, and what outlasts the step).
    """
    count, checks = work.progress[0].count, load(CHECKS, 0)
    start, rise, between = path.starts[count], path.rises[count], work.spare
    ending = work.end_pulls[(work.progress[0].steps + 1) % 2]
    for p in range(len(rise)):
        ending[p] = work.pull[p, LAST]
    if in_lockstep(system, path, work, length):
        pull_to_checks(work)
    elif recall(system, path, work, length * checks - system.tau):
        mix_overlap(system, work, start, rise, checks - system.tau / length)
    transform(rise, matrix(TO_CHECKS), between)
    alphas = stepsizes(path.ledger[count].time + length * checks, system.power, work.small)
    velocity, check_velocity = work.velocity, work.check_velocity
    evaluate(system, work, start, between, alphas, check_velocity, work.check_pressure)
    from_nodes, from_checks = matrix(MISSED_FROM_NODES), matrix(MISSED_FROM_CHECKS)
    misses = squares = swings = rough = zeros()
    for p in range(len(rise)):
        missed = length * (times(velocity, p, from_nodes) + times(check_velocity, p, from_checks))
        integral = missed + load(work.residual, p)
        swing, tail = integral - shifted(integral), roughness(load(velocity, p), load(check_velocity, p))
        misses, squares = misses + missed * missed, squares + integral * integral
        swings, rough = swings + swing * swing, rough + tail * tail
    unsure = _ROUGH_SHARE * length * math.sqrt(lane(rough, 0) + lane(rough, 1))
    if work.progress[0].active:
        unsure += doubt(system, work, length)
    norms = sqrt(squares)
    by_parts = lane(norms, LAST) + length * rate * total(norms * load(WEIGHTS, 0))
    return math.sqrt(highest(misses)), unsure, highest(norms), min(by_parts, total(sqrt(swings))) + unsure
