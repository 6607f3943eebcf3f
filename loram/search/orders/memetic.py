"""A memetic search for dense components: a population of orders that breed and descend.

A child takes a run of places from its father and the order of the other nodes from its mother. It
is mutated a little, and then descends to a local optimum. Parents must keep a distance from each
other, which shrinks to nothing as the work runs out. So the population explores at first, and
settles no sooner than it must. The distance between two orders is Spearman's footrule: how far each
node moves, summed.

That rule follows Lugo, Segura and Miranda, "A diversity-aware memetic algorithm for the linear
ordering problem" (2022). Within it, a mother is paired with a father who is near her, so that
their child starts near a local optimum.
"""

import math
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.clock import Budget, Clock
from loram.core.digraph import Digraph, positions
from loram.core.kernel import int64, kernel, step
from loram.search.orders.dense_descent import Scratch, descend, gain_matrix, new_scratch
from loram.search.primitives import uniform

# The matrix of gains has a row and a column for each node, and must stay near the CPU's caches.
_MAX_DENSE_NODES = 2000
# Annealing is the safer choice unless at least one entry in so many is an edge.
_MAX_ENTRIES_PER_EDGE = 24
# It is also safer unless there is this much work for each entry.
_MIN_WORK_PER_ENTRY = 1200

# The work of a child's descent for each entry of the matrix, roughly.
_DESCENT_WORK_PER_ENTRY = 0.5
# The work of making a child, for each node.
_BIRTH_WORK_PER_NODE = 6
# Distances are vectorised, and compare so many nodes in a unit of work.
_NODES_PER_WORK = 8
# Work in one call of the kernel, roughly. Less hears Ctrl-C sooner, and makes more calls.
_WORK_PER_CALL = 5_000_000

# The work is shared out so that there are about this many generations for each parent. More let
# the population settle further, and fewer let it cover more ground.
_GENERATIONS_PER_PARENT = 3
# A longer order than this needs more of them to settle, by the square of its length.
_SHORT_ORDER_NODES = 300
# The first distance to keep, as a share of that between the first orders. More explores further,
# and leaves less time to settle.
_FIRST_DISTANCE_SHARE = 0.4
# The father is the nearest to the mother of so many parents.
_SUITORS = 6
# The longest run that a child takes from its father, as a share of the places.
_MAX_RUN_SHARE = 0.5
# Random pairs of nodes that a child exchanges. Without any, many children descend to a parent.
_MUTATIONS = 2


class _Population(NamedTuple):
    """A row for each member. At most half are parents, and the others make room for children."""

    orders: Array  # each a list of the nodes
    places: Array  # each the place of every node
    values: Array  # lower is better


def suits(graph: Digraph, work: float) -> bool:
    """Whether this search is likely to beat annealing, given so much work."""
    entries = graph.n**2
    is_dense = _MAX_ENTRIES_PER_EDGE * graph.m >= entries
    is_affordable = work >= _MIN_WORK_PER_ENTRY * entries
    return graph.n <= _MAX_DENSE_NODES and is_dense and is_affordable


def evolve(
    graph: Digraph,
    cost: Array,
    seeds: list[Array],
    work: float,
    rng: np.random.Generator,
    clock: Clock,
) -> Array:
    """The best order that a population finds, which starts as ``seeds`` and random orders.

    If time is short, the population becomes smaller and settles sooner.
    """
    budget = Budget(work, clock)
    gain = gain_matrix(graph, cost)
    child_work = _DESCENT_WORK_PER_ENTRY * graph.n**2 + _BIRTH_WORK_PER_NODE * graph.n
    generations_per_parent = _GENERATIONS_PER_PARENT * max(1, graph.n / _SHORT_ORDER_NODES) ** 2

    def parents_for(total_work: float) -> int:
        affordable = int(math.sqrt(total_work / child_work / generations_per_parent))
        return max(len(seeds) + 1, affordable)

    rows = np.arange(2 * parents_for(work))
    population = _first_population(graph.n, seeds, len(rows), rng)

    def breed(parents: Array, children: Array) -> int:
        """Renew the rows ``children``, and return the work."""
        # Each row has its own random stream, so the threads' timing changes nothing.
        random_states = rng.integers(2**63, size=(len(rows), 1), dtype=np.uint64)

        def breed_some(some: Array) -> int:
            if clock.expired():
                return 0
            return _breed(gain, population, parents, some, new_scratch(), random_states)

        # With as many calls for each thread, none waits long for the others.
        calls_a_thread = math.ceil(len(children) * child_work / _WORK_PER_CALL / clock.threads)
        return sum(clock.map(breed_some, np.array_split(children, calls_a_thread * clock.threads)))

    budget.spend(breed(parents=rows[:0], children=rows))
    first_distance = _FIRST_DISTANCE_SHARE * _typical_distance(population)
    while work_left := budget.left():
        total_work = budget.spent + work_left
        max_parents = parents_for(total_work)
        min_distance = max(1.0, first_distance * work_left / total_work)

        ranked = np.argsort(population.values, kind="stable")
        is_parent, selection_work = _select_parents(population, ranked, max_parents, min_distance)
        budget.spend(selection_work)
        # Children replace the best of the others, which were mostly too near to a parent.
        budget.spend(breed(ranked[is_parent], children=ranked[~is_parent][:max_parents]))
    return positions(population.orders[np.argmin(population.values)])


def _first_population(
    n: int, seeds: list[Array], members: int, rng: np.random.Generator
) -> _Population:
    """The seeds and then random orders. Only a descent gives each its places and its value."""
    orders = [positions(seed) for seed in seeds]
    orders += [rng.permutation(n) for _ in range(members - len(seeds))]
    return _Population(
        orders=np.array(orders, np.uint16),
        places=np.zeros((members, n), np.uint16),
        values=np.full(members, np.inf),
    )


def _typical_distance(population: _Population) -> float:
    """The mean distance from each member to the next."""
    shifts = np.diff(population.places.astype(np.int64), axis=0)
    return float(np.abs(shifts).sum(axis=1).mean())


@kernel
def _select_parents(
    population: _Population, ranked: Array, max_parents: int, min_distance: float
) -> tuple[Array, int]:
    """Go through the rows ``ranked``, and take each that is far enough from all that are taken.

    Returns whether each was taken, and the work.
    """
    is_parent = np.zeros(len(ranked), np.bool_)
    parents = np.empty(max_parents, np.int64)
    parent_count = 0
    distances = 0
    for rank in range(len(ranked)):
        row = ranked[rank]
        is_apart = True
        for index in range(parent_count):
            distances += 1
            if _distance(population.places, row, parents[index]) < min_distance:
                is_apart = False
                break
        if is_apart:
            is_parent[rank] = True
            parents[parent_count] = row
            parent_count += 1
            if parent_count == max_parents:
                break
    return is_parent, distances * population.places.shape[1] // _NODES_PER_WORK


@kernel
def _breed(
    gain: Array,
    population: _Population,
    parents: Array,
    children: Array,
    scratch: Scratch,
    random_states: Array,
) -> int:
    """Fill the rows ``children`` from the rows ``parents``, let them descend, and return the work.

    The parents come best first. Without any, the orders that are there descend.
    """
    work = 0
    for row in children:
        child = population.orders[row]
        random_state = random_states[row]
        if len(parents):
            mother = _draw_parent(parents, random_state)
            father = _draw_father(population.places, parents, mother, random_state)
            _cross(population, mother, father, child, random_state)
            _mutate(child, random_state)
        value, descent_work = descend(gain, child, population.places[row], scratch, random_state)
        population.values[row] = value
        work += descent_work + _BIRTH_WORK_PER_NODE * len(child)
    return work


@step
def _draw_below(limit: int, random_state: Array) -> int:
    return int(uniform(random_state) * limit)


@step
def _draw_parent(parents: Array, random_state: Array) -> int:
    """A binary tournament: the better of two random parents."""
    one = _draw_below(len(parents), random_state)
    other = _draw_below(len(parents), random_state)
    return int64(parents[min(one, other)])


@step
def _draw_father(places: Array, parents: Array, mother: int, random_state: Array) -> int:
    """The nearest of a few other parents. If only the mother is drawn, it is she."""
    father = mother
    least_distance = np.inf
    for _ in range(_SUITORS):
        suitor = _draw_parent(parents, random_state)
        distance = _distance(places, mother, suitor)
        if suitor != mother and distance < least_distance:
            father = suitor
            least_distance = distance
    return father


@step
def _cross(
    population: _Population, mother: int, father: int, child: Array, random_state: Array
) -> None:
    """Copy a run of places from the father, and put the other nodes around it as the mother has."""
    n = len(child)
    length = 1 + _draw_below(math.ceil(_MAX_RUN_SHARE * n), random_state)
    # The run may hang over either end of the order, or the places there would seldom be in it.
    middle = _draw_below(n, random_state)
    start = max(0, middle - length // 2)
    stop = min(n, middle + (length + 1) // 2)
    for place in range(start, stop):
        child[place] = population.orders[father, place]

    free_place = 0
    for node in population.orders[mother]:
        if start <= population.places[father, node] < stop:
            continue
        if free_place == start:
            free_place = stop
        child[free_place] = node
        free_place += 1


@step
def _mutate(order: Array, random_state: Array) -> None:
    for _ in range(_MUTATIONS):
        one = _draw_below(len(order), random_state)
        other = _draw_below(len(order), random_state)
        order[one], order[other] = order[other], order[one]


@step
def _distance(places: Array, one: int, other: int) -> int:
    """The footrule between two rows. The casts keep the lanes narrow when this is vectorised."""
    distance = np.int32(0)
    for node in range(places.shape[1]):
        later = max(places[one, node], places[other, node])
        earlier = min(places[one, node], places[other, node])
        distance = np.int32(distance + np.uint16(later - earlier))
    return int64(distance)
