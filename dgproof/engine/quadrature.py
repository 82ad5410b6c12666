"""∫αx and ∫α‖y‖ along a finished step.

‖y‖ has a corner wherever y passes through 0, so its integral is adaptive. The step keeps ‖y‖² as a quadratic
form in its basis, and a panel then costs the same for any number of nodes.
"""

from dgproof.arrays import EPS, Floats
from dgproof.compiling import inlined, routine
from dgproof.engine.field import stepsizes
from dgproof.engine.lanes import WIDTH, Lanes, absolute, lane, load, maximum, spread, sqrt, store, total, zeros
from dgproof.engine.layout import System, Work
from dgproof.engine.radau import CHECKS, NODES, WEIGHTS, basis, roughness

SQUARES_ROWS = WIDTH + 2  # the products of the rises; twice those of the start with the rises; the start's square
_NARROWEST_PANEL = 1e-7


@routine
def record_squares(system: System, work: Work, start: Floats, rise: Floats, squares: Floats) -> None:
    n, d, centred = system.n, system.d, work.spare
    cross = own = zeros()
    for k in range(d):
        # Means are taken relative to the first node, so that nodes which agree have y = 0 exactly.
        mean_start = mean_rise = zeros()
        for p in range(k, n * d, d):
            mean_start += spread(start, p) - spread(start, k)
            mean_rise += load(rise, p) - load(rise, k)
        mean_start, mean_rise = spread(start, k) + mean_start / n, load(rise, k) + mean_rise / n
        for p in range(k, n * d, d):
            first, change = spread(start, p) - mean_start, load(rise, p) - mean_rise
            store(centred, p, change)
            cross, own = cross + first * change, own + first * first
    store(squares, WIDTH, cross * 2.0)
    store(squares, WIDTH + 1, own)
    for j in range(0, WIDTH, 4):
        a = b = c = e = zeros()
        for p in range(n * d):
            change, at = load(centred, p), p * WIDTH + j
            a, b = a + spread(centred, at) * change, b + spread(centred, at + 1) * change
            c, e = c + spread(centred, at + 2) * change, e + spread(centred, at + 3) * change
        store(squares, j, a)
        store(squares, j + 1, b)
        store(squares, j + 2, c)
        store(squares, j + 3, e)


@inlined
def disagreements(squares: Floats, shares: Lanes) -> Lanes:
    """‖y‖ at these shares of the step."""
    table, result = basis(shares), load(squares, WIDTH + 1)
    for i in range(WIDTH):
        row = spread(squares, WIDTH * WIDTH + i)
        for j in range(WIDTH):
            row += spread(squares, i * WIDTH + j) * table[j]
        result += row * table[i]
    return sqrt(maximum(result, 0.0))


@routine
def weighted_disagreement(
    squares: Floats, begin: float, length: float, share: float, power: float, allowed: float, small: Floats
) -> tuple[float, float]:
    """∫α‖y‖ over the first `share` of a step, and its error. `allowed` is the error that ‖y‖ itself may have."""
    reached, stride, integral, error = 0.0, share, 0.0, 0.0
    while reached < share:
        stride = min(stride, share - reached)
        nodes, checks = reached + stride * load(NODES, 0), reached + stride * load(CHECKS, 0)
        alphas = stepsizes(begin + length * nodes, power, small)
        values = alphas * disagreements(squares, nodes)
        between = stepsizes(begin + length * checks, power, small) * disagreements(squares, checks)
        tail = absolute(roughness(values, between))
        panel, doubt = stride * total(values * load(WEIGHTS, 0)), stride * (lane(tail, 0) + lane(tail, 1))
        if doubt > max(share * allowed * lane(alphas, 0), 64 * EPS * panel) and stride > _NARROWEST_PANEL * share:
            stride /= 2
        else:
            integral, error = integral + panel, error + doubt
            reached, stride = reached + stride if stride < share - reached else share, 2 * stride
    return length * integral, length * error


@routine
def add_integral(before: Floats, start: Floats, rise: Floats, weights: Lanes, after: Floats) -> None:
    """after = before + ∫αx, where `weights` are the quadrature weights times α and the length."""
    for p in range(len(before)):
        after[p] = before[p] + total(weights * (spread(start, p) + load(rise, p)))
