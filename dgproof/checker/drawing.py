"""Hypothesis strategies for networks and scenarios."""

import math
from functools import lru_cache

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from dgproof.checker.constants import Constants
from dgproof.checker.recipes import COSTS, DOMAINS, HISTORIES, KNOBS, Recipe
from dgproof.errors import InputError
from dgproof.model.graphs import FAMILIES, Shape, named_graph
from dgproof.model.network import WEIGHT_RULES, Network
from dgproof.model.scenario import Scenario
from dgproof.model.stepsize import PAPER_POWER, STEEPEST_POWER
from dgproof.theory import parsing
from dgproof.theory.claims import Claim
from dgproof.theory.symbols import beta, power, tau

_MOST_NODES = 9
_POWERS = (*[PAPER_POWER] * 7, 0.0, 1.0, 0.25, 0.75, 2.0, -0.5, -2.0)
_TICKS = 20  # per unit of a knob. Hypothesis moves integers well, and floats badly
_SEEDS = st.integers(0, 2**16)


@st.composite
def graphs(draw: st.DrawFn, most_nodes: int = _MOST_NODES) -> nx.Graph:
    """Connected graphs: members of the named families, and arbitrary ones (a tree, and any further edges)."""
    n = draw(st.integers(2, most_nodes))
    if not draw(st.booleans()):
        return _named(draw(st.sampled_from(list(FAMILIES))), n, draw(st.integers(0, 20)))
    graph = nx.Graph((draw(st.integers(0, node - 1)), node) for node in range(1, n))
    nodes = st.integers(0, n - 1)
    graph.add_edges_from((a, b) for a, b in draw(st.lists(st.tuples(nodes, nodes), max_size=2 * n)) if a != b)
    return graph


@lru_cache(maxsize=4096)
def _named(family: str, n: int, seed: int) -> nx.Graph:
    return nx.freeze(named_graph(family, Shape(max(n, FAMILIES[family].smallest)), np.random.default_rng(seed)))


@st.composite
def networks(draw: st.DrawFn, graphs: st.SearchStrategy[nx.Graph] = graphs()) -> Network:  # noqa: B008
    """Each rule for the weights, and doubly stochastic weights that follow none and need not be symmetric."""
    graph, rule = draw(graphs), draw(st.sampled_from([*WEIGHT_RULES, None]))
    if rule:
        return Network.from_graph(graph, rule)
    rng, n = np.random.default_rng(draw(_SEEDS)), len(graph)
    # Multiples of a power of two, so that every sum is 1 exactly.
    links = np.triu(nx.to_numpy_array(graph, weight=None) * rng.integers(2, 17, (n, n)), 1)
    links += links.T
    for cycle in nx.cycle_basis(nx.convert_node_labels_to_integers(graph)):
        following = np.roll(cycle, -1)
        flow = rng.integers(0, links[following, cycle].min())
        links[cycle, following] += flow
        links[following, cycle] -= flow
    links /= 2 ** math.ceil(math.log2(links.sum(axis=1).max() + 1))
    return Network.from_matrix(links + np.diag(1 - links.sum(axis=1)))


def _knob(name: str) -> st.SearchStrategy[float]:
    """Half of the time from the middle of its range, where the effects are of like size and compete."""
    low, high = (round(end * _TICKS) for end in KNOBS[name])
    return (st.integers(low // 3, high // 3) | st.integers(low, high)).map(lambda ticks: ticks / _TICKS)


def recipes(networks: st.SearchStrategy[Network] = networks()) -> st.SearchStrategy[Recipe]:  # noqa: B008
    return st.builds(
        Recipe,
        network=networks,
        d=st.sampled_from([1, 1, 2, 3]),
        costs=st.sampled_from(COSTS),
        history=st.sampled_from(list(HISTORIES)),
        domain=st.sampled_from(list(DOMAINS)),
        power=st.sampled_from(_POWERS),
        delayed=st.sampled_from([True] * 9 + [False]),
        beyond=st.sampled_from([False] * 4 + [True]),
        seed=_SEEDS,
        knobs=st.fixed_dictionaries({name: _knob(name) for name in KNOBS}),
    )


def pinned(claim: Claim) -> dict[str, float]:
    """The values that its hypotheses fix, which no random draw would hit."""
    sides = (h.predicate.canonical.args for h in claim.hypotheses if h.predicate.rel_op == "==")
    fixed = {name: float(value) for name, value in sides if value.is_number}
    if fixed.get(tau, 0) < 0 or fixed.get(beta, 1) <= 0 or abs(fixed.get(power, 0)) > STEEPEST_POWER:
        raise InputError(f"no scenario has {', '.join(f'{name} = {value:g}' for name, value in fixed.items())}")
    return {name.name: value for name, value in fixed.items() if name in (tau, beta, power)}


def applies(claim: Claim, scenario: Scenario) -> bool:
    constants = Constants.of(scenario)
    return constants.unmet(claim) is None and constants.start(claim) <= constants.horizon


def scenarios(
    claim: Claim | str | None = None,
    networks: st.SearchStrategy[Network] = networks(),  # noqa: B008
) -> st.SearchStrategy[Scenario]:
    """Scenarios of every kind; or, given a claim, those among them that meet its hypotheses.

    τ is 0 or spans eight decades. β comes within 1e-9 of both ends of the paper's range, and goes beyond it.
    The scales of the costs and of the domain vary independently, over eighteen and twelve decades.
    """
    if claim is None:
        return recipes(networks).map(Recipe.scenario)
    statement = parsing.claim(claim)
    fixed = pinned(statement)
    return (
        recipes(networks)
        .map(lambda recipe: recipe.scenario(fixed))
        .filter(lambda scenario: applies(statement, scenario))
    )
