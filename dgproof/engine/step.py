"""One step: the collocation equations, solved by Picard iteration, and the defect of the result.

Let R(t) be the integral of the defect since the start of the step. The curve minus R has the defect
(2β + αL)‖R‖ at most, and errors add up without being amplified. So a step leaves behind ‖R‖ at its end plus
∫(2β + αL)‖R‖, while R itself is a ripple that is gone when the step is over.
"""

import math

from dgproof.arrays import Floats
from dgproof.compiling import inlined, routine
from dgproof.engine.boundary import doubt, project
from dgproof.engine.field import mix_overlap, recall, stepsizes, velocities
from dgproof.engine.lanes import WIDTH, Lanes, highest, lane, load, matrix, spread, store, times, total, zeros
from dgproof.engine.layout import Path, System, Work
from dgproof.engine.radau import (
    CHECKS,
    INTEGRATE,
    LAST,
    MISSED_FROM_CHECKS,
    MISSED_FROM_NODES,
    NODES,
    PREDICTOR_DEGREE,
    TAYLOR_AT_END,
    TO_CHECKS,
    roughness,
)

MOST_SWEEPS = 40
_ROUGH_SHARE = 0.25  # a corner of the velocity, wherever it lies, errs by less than this share of its roughness


@routine
def transform(source: Floats, table: tuple[Lanes, ...], out: Floats) -> None:
    for p in range(len(source)):
        store(out, p, times(source, p, table))


@routine
def predict(previous: Floats, stretch: float, small: Floats, rise: Floats) -> None:
    """Continues the previous step's polynomial over a step `stretch` times as long."""
    reach = stretch * load(NODES, 0)
    for j in range(WIDTH):
        row = zeros()
        for order in range(PREDICTOR_DEGREE - 1, -1, -1):
            row = (row + spread(TAYLOR_AT_END, order * WIDTH + j)) * reach
        store(small, j, row)
    transform(previous, matrix(small), rise)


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
def solve(system: System, path: Path, work: Work, length: float, tol: float, floor: float) -> tuple[float, float]:
    """Iterates on the rise of the new step until it moves by less than tol · size + floor.

    Returns that last move, which is not applied so that it is the residual exactly, and the rise's largest
    norm. The move is infinite if the iteration does not converge.
    """
    progress = work.progress[0]
    count, nodes = progress.count, load(NODES, 0)
    start, rise, kept, velocity = path.starts[count], path.rises[count], work.spare, work.velocity
    alphas = stepsizes(path.ledger[count].time + length * nodes, system.power, work.small)
    overlap = recall(system, path, work, length * nodes - system.tau)
    for _ in range(MOST_SWEEPS):
        if overlap:
            mix_overlap(system, work, start, rise, nodes - system.tau / length)
        evaluate(system, work, start, rise, alphas, velocity, work.pressure)
        table, moves, sizes = matrix(INTEGRATE), zeros(), zeros()
        for p in range(len(rise)):
            old, new = load(rise, p), length * times(velocity, p, table)
            store(kept, p, old)
            store(rise, p, new)
            moves, sizes = moves + (new - old) * (new - old), sizes + old * old
        if not math.isfinite(total(moves + sizes)):
            break
        move, travel = math.sqrt(highest(moves)), math.sqrt(highest(sizes))
        if move <= tol * max(progress.size, travel) + floor:
            for p in range(len(rise)):
                store(rise, p, load(kept, p))
            return move, travel
    return math.inf, 0.0


@routine
def measure(system: System, path: Path, work: Work, length: float) -> tuple[float, float]:
    """What the collocation points missed: R's largest norm, and the part of R that may outlast the step."""
    count, checks = work.progress[0].count, load(CHECKS, 0)
    start, rise, between = path.starts[count], path.rises[count], work.spare
    if recall(system, path, work, length * checks - system.tau):
        mix_overlap(system, work, start, rise, checks - system.tau / length)
    transform(rise, matrix(TO_CHECKS), between)
    alphas = stepsizes(path.ledger[count].time + length * checks, system.power, work.small)
    velocity, check_velocity = work.velocity, work.check_velocity
    evaluate(system, work, start, between, alphas, check_velocity, work.check_pressure)
    from_nodes, from_checks = matrix(MISSED_FROM_NODES), matrix(MISSED_FROM_CHECKS)
    squares, rough = zeros(), 0.0
    for p in range(len(rise)):
        missed = times(velocity, p, from_nodes) + times(check_velocity, p, from_checks)
        upper, lower = roughness(load(velocity, p), load(check_velocity, p))
        squares, rough = squares + missed * missed, rough + total(upper) ** 2 + total(lower) ** 2
    lasting = length * (math.sqrt(lane(squares, LAST)) + _ROUGH_SHARE * math.sqrt(rough))
    if work.progress[0].active:
        lasting += doubt(system, work, length)
    return length * math.sqrt(highest(squares)), lasting
