"""Named families of connected graphs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from dgproof import limits
from dgproof.errors import InputError, unknown

_DRAWS = 200  # random graphs are drawn again until one is connected, as in the paper's Section 5


@dataclass(frozen=True)
class Shape:
    """The size of a graph, and the parameters that some families have."""

    n: int
    radius: float = 0.6  # geometric
    probability: float = 0.5  # erdos-renyi
    degree: int = 4  # regular, small-world


@dataclass(frozen=True)
class Family:
    build: Callable[[Shape, np.random.Generator], nx.Graph]
    smallest: int = 2
    mean_degree: Callable[[Shape], float] = lambda shape: 4  # an upper estimate, to refuse a huge graph early


def _grid(shape: Shape, _: np.random.Generator) -> nx.Graph:
    """The squarest grid, filled row by row."""
    width = math.isqrt(shape.n - 1) + 1
    graph = nx.empty_graph(shape.n)
    graph.add_edges_from((node - 1, node) for node in range(shape.n) if node % width)
    graph.add_edges_from((node - width, node) for node in range(width, shape.n))
    return graph


def _geometric(shape: Shape, rng: np.random.Generator) -> nx.Graph:
    graph = nx.empty_graph(shape.n)
    graph.add_edges_from(KDTree(rng.random((shape.n, 2))).query_pairs(shape.radius, output_type="ndarray").tolist())
    return graph


def _regular(shape: Shape, rng: np.random.Generator) -> nx.Graph:
    degree = min(shape.degree, shape.n - 1)
    if degree * shape.n % 2:
        raise InputError(f"network.degree: no graph on {shape.n} nodes has every degree {degree}")
    if 2 * degree > shape.n:  # pairing stubs at random hardly ever completes a dense graph
        return nx.complement(nx.random_regular_graph(shape.n - 1 - degree, shape.n, seed=rng))
    return nx.random_regular_graph(degree, shape.n, seed=rng)


FAMILIES = {
    "path": Family(lambda shape, _: nx.path_graph(shape.n)),
    "cycle": Family(lambda shape, _: nx.cycle_graph(shape.n)),
    "star": Family(lambda shape, _: nx.star_graph(shape.n - 1)),
    "wheel": Family(lambda shape, _: nx.wheel_graph(shape.n)),
    "complete": Family(lambda shape, _: nx.complete_graph(shape.n), mean_degree=lambda shape: shape.n),
    "grid": Family(_grid),
    "tree": Family(lambda shape, _: nx.full_rary_tree(2, shape.n)),
    "barbell": Family(lambda shape, _: nx.barbell_graph(shape.n // 2, shape.n % 2), 4, lambda shape: shape.n / 2),
    "geometric": Family(_geometric, mean_degree=lambda shape: shape.n * min(1, math.pi * shape.radius**2)),
    "erdos-renyi": Family(
        lambda shape, rng: nx.fast_gnp_random_graph(shape.n, shape.probability, seed=rng),
        mean_degree=lambda shape: shape.n * shape.probability,
    ),
    "regular": Family(_regular, mean_degree=lambda shape: min(shape.degree, shape.n)),
    "small-world": Family(
        lambda shape, rng: nx.watts_strogatz_graph(shape.n, min(shape.degree, shape.n), 0.1, seed=rng),
        mean_degree=lambda shape: min(shape.degree, shape.n),
    ),
}
FIXED = {"karate": nx.karate_club_graph, "petersen": nx.petersen_graph}


def named_graph(name: str, shape: Shape, rng: np.random.Generator) -> nx.Graph:
    """A connected graph of the family `name`. The graphs in `FIXED` have one size and ignore `shape`."""
    if name in FIXED:
        return FIXED[name]()
    if name not in FAMILIES:
        raise unknown("network.graph", name, [*FAMILIES, *FIXED])
    family = FAMILIES[name]
    if shape.n < family.smallest:
        raise InputError(f"network.n must be at least {family.smallest} for a {name} graph, not {shape.n}")
    limits.NODES.enforce(shape.n, "network.n")
    edges = int(shape.n * family.mean_degree(shape) / 2)
    limits.EDGES.enforce(edges, f"network.n = {shape.n} in a {name} graph")
    draws = max(3, min(_DRAWS, 1_000_000 // (shape.n + edges)))
    for _ in range(draws):
        graph = family.build(shape, rng)
        if nx.is_connected(graph):
            return graph
    raise InputError(
        f"network: none of {draws} {name} graphs on {shape.n} nodes was connected; "
        "raise its radius, probability or degree"
    )
