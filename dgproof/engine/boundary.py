"""Projection on the tangent cone, and the moments at which it changes.

Within a step the set of binding constraints is fixed, so the velocity is smooth. Each constraint has a guard
that must stay positive: its clearance while it is free, and the outward pressure on it while it binds.
A step ends where the first guard falls a sliver below zero, and the sliver is added to the error.
"""

import math

import numpy as np

from dgproof.arrays import EPS, Floats
from dgproof.compiling import inlined, routine
from dgproof.engine.lanes import (
    WIDTH,
    Lanes,
    absolute,
    highest,
    lane,
    load,
    lowest,
    matrix,
    spread,
    store,
    times,
    zeros,
)
from dgproof.engine.layout import System, Work
from dgproof.engine.radau import LEBESGUE, TO_BERNSTEIN, TO_CHECKS

_ON_SPHERE = 1 - 4 * EPS
_SEARCH_STEPS = 400
# The weight of the coefficients a and b of two Bernstein polynomials in the coefficient a + b of their product.
_PRODUCT = np.array(
    [
        [math.comb(WIDTH, a) * math.comb(WIDTH, b) / math.comb(2 * WIDTH, a + b) for b in range(WIDTH + 1)]
        for a in range(WIDTH + 1)
    ]
)


@inlined
def _radial(system: System, start: Floats, rise: Floats, i: int, k: int) -> Lanes:
    p = i * system.d + k
    return spread(start, p) - spread(system.lower, k) + load(rise, p)


@inlined
def _distance(system: System, state: Floats, i: int) -> float:
    square = 0.0
    for k in range(system.d):
        square += (state[i * system.d + k] - system.lower[k]) ** 2
    return math.sqrt(square)


@inlined
def _constraints(system: System) -> int:
    return system.n if system.radius > 0 else system.n * system.d


@routine
def confine(system: System, work: Work, state: Floats) -> float:
    """Puts `state` back on the constraints that bind or that it has crossed. Returns how far it moved."""
    d, moved, clearance = system.d, 0.0, math.inf
    for i in range(system.n):
        if system.radius > 0:
            distance = _distance(system, state, i)
            clearance = min(clearance, system.radius - distance)
            if work.sides[i] != 0 or distance > system.radius:
                moved += (abs(distance - system.radius) + 2 * EPS * system.radius) ** 2
                for k in range(d):
                    state[i * d + k] += (state[i * d + k] - system.lower[k]) * (system.radius / distance - 1)
        else:
            for k in range(d):
                inside = min(max(state[i * d + k], system.lower[k]), system.upper[k])
                moved += (inside - state[i * d + k]) ** 2
                state[i * d + k] = inside
                clearance = min(clearance, min(inside - system.lower[k], system.upper[k] - inside))
    work.progress[0].clearance = 0.0 if work.progress[0].active else clearance
    return math.sqrt(moved)


@routine
def bind(system: System, work: Work, state: Floats, velocity: Floats) -> None:
    """Finds the constraints that `state` touches and that the first lane of `velocity` presses on."""
    d, progress, sides = system.d, work.progress[0], work.sides
    progress.active, progress.turning = 0, 0.0
    for c in range(_constraints(system)):
        if system.radius > 0:
            outward = 0.0
            for k in range(d):
                outward += (state[c * d + k] - system.lower[k]) * velocity[c * d + k, 0]
            touching = sides[c] != 0 or _distance(system, state, c) >= _ON_SPHERE * system.radius
            sides[c] = 1 if touching and outward > 0 else 0
        elif state[c] >= system.upper[c % d] and velocity[c, 0] > 0:
            sides[c] = 1
        else:
            pinned = system.lower[c % d] == system.upper[c % d]
            sides[c] = -1 if pinned or (state[c] <= system.lower[c % d] and velocity[c, 0] < 0) else 0
        progress.active += abs(sides[c])


@routine
def project(system: System, work: Work, start: Floats, rise: Floats, velocity: Floats, pressure: Floats) -> None:
    """Moves the outward part of `velocity` to `pressure`, on the constraints that bind."""
    d, turning = system.d, 0.0
    for c in range(_constraints(system)):
        if work.sides[c] == 0:
            continue
        if system.radius == 0:
            store(pressure, c, work.sides[c] * load(velocity, c))
            store(velocity, c, 0.0)
            continue
        outward = square = zeros()
        for k in range(d):
            radial = _radial(system, start, rise, c, k)
            outward, square = outward + radial * load(velocity, c * d + k), square + radial * radial
        share = outward / square
        for k in range(d):
            store(velocity, c * d + k, load(velocity, c * d + k) - share * _radial(system, start, rise, c, k))
        store(pressure, c, outward / system.radius)
        turning = max(turning, abs(lane(share, 0)))
    work.progress[0].turning = turning


@routine
def doubt(system: System, work: Work, length: float) -> float:
    """How far a release could be misplaced because its pressure is not resolved, as an error in the state."""
    squares, small = 0.0, work.small
    for c in range(_constraints(system)):
        if work.sides[c] != 0 and not _pinned(system, c):
            first, values = work.check_pressure[c, 0], load(work.pressure, c)
            store(small, 0, values - first)
            misfit = highest(absolute(first + times(small, 0, matrix(TO_CHECKS)) - load(work.check_pressure, c)))
            if min(first, first + lowest(times(small, 0, matrix(TO_BERNSTEIN)))) < 4 * misfit:
                squares += misfit**2
    return length * math.sqrt(squares) / 4


@inlined
def _pinned(system: System, c: int) -> bool:
    return system.radius == 0 and system.lower[c % system.d] == system.upper[c % system.d]


@routine
def first_switch(
    system: System, work: Work, start: Floats, rise: Floats, length: float, travel: float, sliver: float
) -> tuple[float, float]:
    """The share of the step that passes before a guard nears −sliver, and how deep guards can dip until then.

    `travel` bounds the rise at the nodes; a constraint much further off than that is not looked at.
    """
    d, share, dips, reach = system.d, 1.0, 0.0, LEBESGUE * travel
    sliver = max(sliver, 16 * EPS * system.radius)
    if work.progress[0].clearance > reach:
        return share, dips
    for i in range(system.n):
        for k in range(1 if system.radius > 0 else d):
            c = i if system.radius > 0 else i * d + k
            if work.sides[c] != 0:
                if not _pinned(system, c):
                    first = length * work.check_pressure[c, 0]
                    share, dips = _guard(work, first, length * load(work.pressure, c) - first, sliver, share, dips)
            elif system.radius > 0:
                if system.radius - _distance(system, start, i) <= reach and _may_leave(system, work, start, rise, i):
                    share, dips = _watch(work.hull, 2 * WIDTH, sliver, share, dips)
            else:
                if start[c] - system.lower[k] <= reach:
                    share, dips = _guard(work, start[c] - system.lower[k], load(rise, c), sliver, share, dips)
                if system.upper[k] - start[c] <= reach:
                    share, dips = _guard(work, system.upper[k] - start[c], 0.0 - load(rise, c), sliver, share, dips)
    return share, math.sqrt(dips)


@inlined
def _guard(work: Work, first: float, change: Lanes, sliver: float, share: float, dips: float) -> tuple[float, float]:
    """`_watch` for the guard that starts at `first` and has changed by `change` at the nodes."""
    store(work.small, 0, change)
    control = first + times(work.small, 0, matrix(TO_BERNSTEIN))
    if min(first, lowest(control)) >= 0:
        return share, dips
    work.hull[0, 0] = first
    for j in range(WIDTH):
        work.hull[0, j + 1] = lane(control, j)
    return _watch(work.hull, WIDTH, sliver, share, dips)


@routine
def _may_leave(system: System, work: Work, start: Floats, rise: Floats, i: int) -> bool:
    """Whether node i has a control point outside the ball. If so, `hull` gets its guard (r² − ‖x − c‖²)/2r."""
    d, control, hull, squares = system.d, work.means, work.hull, zeros()
    for k in range(d):
        store(control, k, times(rise, i * d + k, matrix(TO_BERNSTEIN)))
        radial = start[i * d + k] - system.lower[k] + load(control, k)
        squares += radial * radial
    if highest(squares) <= system.radius**2:
        return False
    clearance = max(system.radius - _distance(system, start, i), 0.0)
    for m in range(2 * WIDTH + 1):
        hull[0, m] = clearance * (1 - clearance / (2 * system.radius))
    for k in range(d):
        base = start[i * d + k] - system.lower[k]
        for a in range(WIDTH + 1):
            for b in range(WIDTH + 1):
                one, other = control[k, a - 1] if a else 0.0, control[k, b - 1] if b else 0.0
                hull[0, a + b] -= _PRODUCT[a, b] * (base * (one + other) + one * other) / (2 * system.radius)
    return True


@routine
def _watch(hull: Floats, degree: int, sliver: float, share: float, dips: float) -> tuple[float, float]:
    """Walks along the guard whose Bernstein coefficients are hull[0], as far as `share`.

    A polynomial lies above its lowest coefficient, so the walk cannot step over a crossing however narrow.
    """
    reached, stride, depth = 0.0, share, 0.0
    for _ in range(_SEARCH_STEPS):
        end = min(reached + stride, share)
        first, least = _restrict(hull, degree, reached, end)
        if least >= -sliver:
            reached, stride, depth = end, 2 * stride, max(depth, -least)
        else:
            stride /= 2
        if reached >= share or (least < -sliver and first <= -sliver / 2) or stride < EPS * reached:
            break
    return reached, dips + depth**2


@inlined
def _restrict(hull: Floats, degree: int, begin: float, end: float) -> tuple[float, float]:
    """The first and the lowest Bernstein coefficient on [begin, end], by de Casteljau's algorithm."""
    for j in range(degree + 1):
        hull[1, j] = hull[0, j]
    for level in range(degree):
        for j in range(degree, level, -1):
            hull[1, j] = (1 - end) * hull[1, j - 1] + end * hull[1, j]
    cut = begin / end if end > 0 else 0.0
    for level in range(degree):
        for j in range(degree - level):
            hull[1, j] += cut * (hull[1, j + 1] - hull[1, j])
    least = hull[1, 0]
    for j in range(1, degree + 1):
        least = min(least, hull[1, j])
    return hull[1, 0], least
