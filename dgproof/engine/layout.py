"""The arrays that the kernels work on. Their types never vary, so nothing is compiled twice.

States are flat, with N = n·d entries, and are offsets from the history's origin.
"""

from typing import Any, NamedTuple

import numpy as np

from dgproof.arrays import Floats, Ints

QUADRATIC, LEAST_SQUARES, HUBER, LOGISTIC = range(4)


class System(NamedTuple):
    """Equation (5) for one scenario."""

    n: int
    d: int
    tau: float
    beta: float
    power: float
    # βA, in compressed rows
    row_starts: Ints
    neighbours: Ints
    gains: Floats
    # QUADRATIC: ∇f = table·x + offsets. Otherwise node i owns the rows owned[i]:owned[i + 1], and table·x + offsets
    # are their predictions.
    kind: int
    table: Floats
    offsets: Floats
    targets: Floats
    owned: Ints
    delta: float
    scale: float
    curvature: float  # a Lipschitz constant of every ∇f_i
    noise: float  # the rounding in the gradients at the origin
    # A ball of this radius around `lower` if the radius is positive; otherwise a box.
    radius: float
    lower: Floats
    upper: Floats
    overlap_cost: float  # how much dearer a step is when it is longer than τ


# One entry for each step, and one more for the end of the last. The first four fields are at its start.
LEDGER = np.dtype(
    [
        ("time", float),
        ("error", float),  # ‖computed − true state‖
        ("weighted", float),  # ∫α‖y‖
        ("integral_error", float),  # of that, and of ∫αx
        ("ripple", float),  # the error inside the step that does not outlast it
        ("allowed", float),  # the step's absolute tolerance
        ("peak", float),  # the largest ‖y‖ at a node
        ("peak_time", float),
    ]
)


class Path(NamedTuple):
    """The recent steps, the history first."""

    ledger: Any
    starts: Floats  # (steps + 1, N)
    integrals: Floats  # (steps + 1, N) ∫αx
    rises: Floats  # (steps, N, 8)
    squares: Floats  # (steps, 10, 8) ‖y‖² as a quadratic form in the basis: see `quadrature`


PROGRESS = np.dtype(
    [
        ("count", np.int64),  # steps in the path
        ("oldest", np.int64),  # the first that the delay can still reach
        ("head", np.int64),  # of the queue of breakpoints
        ("tail", np.int64),
        ("active", np.int64),  # constraints that bind
        ("unsettled", np.int64),  # whether they have to be found anew
        ("smooth", np.int64),  # whether the last step can be extrapolated
        ("equals", np.int64),  # how many steps in a row were as long as the one before
        ("unchecked", np.int64),  # sweeps that the next step will need at least, going by the last
        ("steps", np.int64),
        ("sweeps", np.int64),  # evaluations of the velocity, at eight points each
        ("proposal", float),  # for the next step's length
        ("residual", float),  # of the last step's iteration
        ("size", float),  # the largest ‖state‖ so far
        ("clearance", float),  # no node is nearer to the boundary than this
        ("turning", float),  # the rate at which sliding on a sphere bends a path
    ]
)


class Work(NamedTuple):
    """What one step needs besides the path. Arrays are (N, 8) unless marked."""

    progress: Any  # (1,)
    breakpoints: Floats  # (capacity, 2) a ring of (time, delays since its cause)
    sides: Ints  # (N,) +1 or −1 where the upper or lower face binds; (n,) +1 where the sphere does
    past: Floats  # the delayed states that come from finished steps
    pull: Floats  # βA times the delayed states
    velocity: Floats  # at the nodes
    check_velocity: Floats
    pressure: Floats  # the outward speed that a binding constraint removes, at the nodes
    check_pressure: Floats
    residual: Floats  # of the collocation equations
    spare: Floats
    extra: Floats
    means: Floats  # (d, 8)
    small: Floats  # (8, 8)
    corrector: Floats  # (8, 8)
    hull: Floats  # (2, 17)
    end_pulls: Floats  # (2, N) the pull at the end of the last step and of this one, by the parity of `steps`
