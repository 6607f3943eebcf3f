from dataclasses import replace
from fractions import Fraction
from itertools import permutations

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.csgraph import dijkstra

from loram.core.clock import Clock
from loram.core.digraph import backward, digraph
from loram.options.effort import EFFORTS
from loram.search.bounds import lower_bound, priced_packing
from loram.search.bounds.cycles import no_cycles
from loram.search.orders.annealing import anneal, cooling_schedule, temperature_range
from loram.search.orders.incumbent import Incumbent
from tests.solver.search.cases import random_graph

COSTS = {
    "equal": lambda rng, m: np.full(m, 0.1),
    "uniform": lambda rng, m: rng.uniform(0.5, 2, m),
    "wide": lambda rng, m: 10 ** rng.uniform(-12, 12, m),
    "tiny": lambda rng, m: rng.uniform(0.5, 2, m) * 1e-290,
}


def annealed(graph, cost):
    position = np.arange(graph.n, dtype=np.int32)
    heat = cooling_schedule(*temperature_range(graph, cost, position), 100)
    return anneal(graph, cost, position, heat, np.random.default_rng(0), Clock())


def bounded(graph, cost, position, clock=None, **effort):
    best = Incumbent(graph, cost, position)
    cycles = lower_bound.raise_lower_bound(
        best, replace(EFFORTS["normal"], **effort), clock or Clock()
    )
    return best, cycles


def relaxation(graph, cost):
    """The best packing, by adding shortest cycles to a linear program until none is under 1."""
    number = {
        pair: e for e, pair in enumerate(zip(graph.src.tolist(), graph.dst.tolist(), strict=True))
    }
    rows, cut, value = [], np.zeros(graph.m), 0.0
    while True:
        far, before = dijkstra(
            sp.csr_array((cut + 1e-9, (graph.src, graph.dst))), return_predecessors=True
        )
        if not len(short := np.flatnonzero(far[graph.dst, graph.src] + cut < 1 - 1e-6)):
            return value
        for e in short:
            rows.append(row := np.zeros(graph.m))
            row[e], v = 1, graph.src[e]
            while v != graph.dst[e]:
                row[number[before[graph.dst[e], v], v]], v = 1, before[graph.dst[e], v]
        solved = linprog(cost, -sp.csr_array(np.array(rows)), -np.ones(len(rows)))
        cut, value = np.maximum(solved.x, 0), solved.fun


@pytest.fixture
def by_sweeps(monkeypatch):
    monkeypatch.setattr(priced_packing._Ascent, "run_exact_rounds", lambda _: None)


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("swept", [False, True])
def test_no_bound_is_above_the_exact_optimum(kind, swept, request):
    if swept:
        request.getfixturevalue("by_sweeps")
    for seed in range(15):
        graph, rng = random_graph(6, 25, seed)
        cost = COSTS[kind](rng, graph.m)
        cuts = {tuple(backward(graph, np.array(p))) for p in permutations(range(graph.n))}
        least = min(cost[list(cut)].sum() for cut in cuts)
        near = (cost[list(cut)] for cut in cuts if cost[list(cut)].sum() < least * 1.001)
        optimum = min(sum(map(Fraction, removed)) for removed in near)
        best, _ = bounded(graph, cost, rng.permutation(graph.n).astype(np.int32))
        assert optimum / 2 < Fraction(best.bound) <= optimum


@pytest.mark.parametrize("kind", ["equal", "uniform"])
@pytest.mark.parametrize(("n", "m"), [(100, 250), (25, 400)])
def test_sweeps_come_near_the_relaxation(n, m, kind, by_sweeps):
    graph, rng = random_graph(n, m)
    cost = COSTS[kind](rng, graph.m)
    position, limit = annealed(graph, cost), relaxation(graph, cost)
    greedy, (best, cycles) = (
        bounded(graph, cost, position, ascent=0)[0],
        bounded(graph, cost, position),
    )
    assert max(greedy.bound, 0.985 * limit) < best.bound <= limit * (1 + 1e-6)
    for cycle in np.split(cycles.edge, cycles.ptr[1:-1]):
        assert sorted(graph.src[cycle]) == sorted(set(graph.dst[cycle])) != []


def test_cycles_too_long_for_a_sweep_are_still_packed():
    ring = np.repeat(np.arange(1200), 2)
    src, dst = np.divmod(np.sort(ring * 1200 + (ring + np.tile([1, 2], 1200)) % 1200), 1200)
    graph, cost = digraph(1200, src, dst), np.random.default_rng(0).uniform(1, 2, 2400)
    position = np.arange(1200, dtype=np.int32)
    greedy = bounded(graph, cost, position, packing=1, ascent=0)[0]
    best = bounded(graph, cost, position, packing=1)[0]
    assert 0 < greedy.bound < best.bound <= best.value


@pytest.mark.parametrize("ascent", [5, 300])  # too little for one round, and a few rounds
def test_threads_and_slices_change_nothing(ascent, monkeypatch):
    graph, rng = random_graph(3000, 12_000)
    cost = COSTS["uniform"](rng, graph.m)
    position = annealed(graph, cost)
    alone, cycles = bounded(graph, cost, position, packing=1, ascent=ascent)
    monkeypatch.setattr(priced_packing, "_THREADED_EDGES", 0)
    shared, again = bounded(graph, cost, position, Clock(threads=3), packing=1, ascent=ascent)
    assert (
        alone.bound == shared.bound > bounded(graph, cost, position, packing=1, ascent=0)[0].bound
    )
    assert all(np.array_equal(a, b) for a, b in zip(cycles, again, strict=True))
    if ascent == 300:
        monkeypatch.setattr(
            priced_packing, "_ENTRIES_PER_TRACE", 0
        )  # room for one edge's cycles at a time
        assert bounded(graph, cost, position, packing=1, ascent=ascent)[0].bound == alone.bound


@pytest.mark.parametrize("looks", range(0, 60, 4))
def test_a_limit_at_any_point_leaves_a_true_bound(looks, by_sweeps):
    class Short(Clock):
        left = looks

        def expired(self):
            self.left -= 1
            return self.left < 0

    graph, rng = random_graph(300, 900)
    cost = COSTS["uniform"](rng, graph.m)
    best, _ = bounded(graph, cost, annealed(graph, cost), Short())
    assert 0 <= best.bound < best.value


@pytest.fixture
def by_meetings(by_sweeps, monkeypatch):
    monkeypatch.setattr(priced_packing._Ascent, "is_too_large_to_sweep", lambda *_: True)
    monkeypatch.setattr(priced_packing._Ascent, "find_by_sweeps", lambda *_: [])


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize(("n", "m"), [(100, 250), (25, 400)])
def test_meetings_alone_come_near_the_relaxation(n, m, kind, by_meetings, monkeypatch):
    monkeypatch.setattr(lower_bound, "pack_greedily", lambda *_: no_cycles())
    graph, rng = random_graph(n, m)
    cost = COSTS[kind](rng, graph.m)
    best, cycles = bounded(graph, cost, annealed(graph, cost))
    assert best.value / 2 < best.bound <= best.value * (1 + 1e-9)
    if kind in ("equal", "uniform"):
        assert 0.9 < best.bound / relaxation(graph, cost) <= 1 + 1e-6
    for cycle in np.split(cycles.edge, cycles.ptr[1:-1]):
        assert sorted(graph.src[cycle]) == sorted(set(graph.dst[cycle])) != []


def test_meetings_find_cycles_through_a_hub_that_is_too_large_to_enter(by_meetings, monkeypatch):
    monkeypatch.setattr(lower_bound, "pack_greedily", lambda *_: no_cycles())
    triangles = 5000  # hub → first → second → hub, of which the middle edge is the cheapest
    first = np.arange(1, triangles + 1)
    src = np.concatenate([np.zeros(triangles), first, first + triangles])
    dst = np.concatenate([first, first + triangles, np.zeros(triangles)])
    graph = digraph(2 * triangles + 1, src, dst)
    cost = np.repeat([2.0, 1.0, 2.0], triangles)
    position = np.concatenate([[triangles], first + triangles, first - 1]).astype(np.int32)
    best, _ = bounded(graph, cost, position)
    assert best.value == triangles
    assert best.bound > 0.95 * triangles
