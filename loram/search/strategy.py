"""Which long search suits a component, and how its work is shared out.

A *sweep* is annealing's unit of work: one move for each node. The first cooling shows which moves
a graph needs. If putting edges back then gains much, the nodes are *chained*: they can move only
together, as exchanges move them. If it gains little, single moves suffice, and time is best spent
on cooling slowly. Where many edges hold each node, such a cooling must start from the *melt*.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loram.core.array import Array
from loram.core.digraph import Digraph
from loram.search.orders import memetic
from loram.search.orders.annealing import melting_temperature
from loram.search.orders.exchange import MAX_EXCHANGE_EDGES

# The memetic search and the exchanges do this much of their work while a sweep passes one edge.
_MEMETIC_WORK_PER_VISIT = 25
_EXCHANGE_WORK_PER_VISIT = 6
# With more nodes than sweeps, the memetic search gets less work, as annealing would. This is the
# floor on the ratio of the two, which enters squared.
_MIN_SWEEPS_PER_NODE = 0.4

# The nodes are chained if putting edges back saves this share of a cooling's value.
_CHAINED_SAVING = 0.02
# A melt is hotter than the hot temperature by a factor between these.
_MIN_MELTING_RATIO = 1.5
_MAX_MELTING_RATIO = 3
# A component is small for long coolings in the measure that it has fewer nodes than this.
_LONG_COOLING_NODES = 1500
# From a melt they get at least this share of the sweeps.
_MELTING_SHARE = 0.5
# Beyond this many sweeps, starting again pays better than cooling more slowly.
_MAX_COOLING_SWEEPS = 8000

# One sweep in so many is added for the exchanges, but no more than one for each node.
_EXCHANGE_RATIO = 4
# A component with fewer edges a node than this is slower to settle. It gets more exchanges
# in proportion, up to the factor below.
_SPARSE_DEGREE = 7
_MAX_SPARSE_FACTOR = 2
# Above this many edges, the first coolings are too short to settle some graphs.
_REHEAT_EDGES = 80_000

# Balancing ignores costs, so their mean must be within this factor of the least.
_MAX_BALANCED_COST_RATIO = 1.25
_SWEEPS_PER_BALANCING_ROUND = 60
# Fewer rounds would each cut too many edges at once.
_MIN_BALANCING_ROUNDS = 15


class Traits(NamedTuple):
    """What the first cooling has shown of a component."""

    is_chained: bool = False
    melt: float | None = None  # the temperature, if the order must melt to improve


@dataclass(frozen=True)
class Strategy:
    """The long search of one component. A stage without work, rounds or sweeps does not run."""

    # For the memetic search, which suits dense components.
    memetic_work: float = 0.0
    # For balancing, which suits chained nodes and even costs.
    balancing_rounds: int = 0
    # Coolings from a temperature at which the order is forgotten, and the sweeps of each.
    long_coolings: int = 0
    long_cooling_sweeps: int = 0
    # For short coolings that walk on from the best order, which suit very large components.
    reheat_sweeps: int = 0
    exchange_work: float = 0.0


def find_traits(graph: Digraph, cost: Array, hot: float, saving: float) -> Traits:
    """``saving`` is the share of the first cooling's value that putting edges back saved."""
    if saving > _CHAINED_SAVING:
        return Traits(is_chained=True)
    melt = min(melting_temperature(graph, cost), _MAX_MELTING_RATIO * hot)
    return Traits(melt=melt if melt > _MIN_MELTING_RATIO * hot else None)


def is_dense(graph: Digraph, sweeps: int) -> bool:
    """Whether the memetic search takes the place of all the others."""
    return memetic.suits(graph, _MEMETIC_WORK_PER_VISIT * sweeps * graph.m)


def choose_strategy(graph: Digraph, cost: Array, traits: Traits, sweeps: int) -> Strategy:
    """A search that is worth about so many sweeps."""
    if is_dense(graph, sweeps):
        sweeps_per_node = np.clip(sweeps / graph.n, _MIN_SWEEPS_PER_NODE, 1)
        memetic_work = _MEMETIC_WORK_PER_VISIT * sweeps * graph.m
        return Strategy(memetic_work=memetic_work * sweeps_per_node**2)

    long_sweeps = int(sweeps * _long_cooling_share(graph, traits, sweeps))
    long_coolings = math.ceil(long_sweeps / max(_MAX_COOLING_SWEEPS, graph.n))

    added_sweeps = min(sweeps // _EXCHANGE_RATIO, graph.n)
    sparse_factor = np.clip(_SPARSE_DEGREE * graph.n / graph.m, 1, _MAX_SPARSE_FACTOR)
    if traits.melt:
        # An exchange visits most edges of such a graph, so few can be made in a large one.
        exchange_sweeps = added_sweeps * min(1, sweeps / graph.n)
    elif sweeps < graph.n:
        exchange_sweeps = added_sweeps * sparse_factor
    else:
        exchange_sweeps = (added_sweeps + sweeps - long_sweeps) * math.sqrt(sparse_factor)
    exchange_edges = min(graph.m, MAX_EXCHANGE_EDGES)

    balancing_rounds = sweeps // _SWEEPS_PER_BALANCING_ROUND
    has_even_costs = cost.mean() <= _MAX_BALANCED_COST_RATIO * cost.min()
    balances = traits.is_chained and has_even_costs and balancing_rounds >= _MIN_BALANCING_ROUNDS
    return Strategy(
        balancing_rounds=balancing_rounds if balances else 0,
        long_coolings=long_coolings,
        long_cooling_sweeps=long_sweeps // max(long_coolings, 1),
        reheat_sweeps=added_sweeps if graph.m > _REHEAT_EDGES else 0,
        exchange_work=exchange_sweeps * _EXCHANGE_WORK_PER_VISIT * exchange_edges,
    )


def _long_cooling_share(graph: Digraph, traits: Traits, sweeps: int) -> float:
    """Long coolings suit a small component, and one whose many edges make each exchange slow."""
    if traits.is_chained:
        return 0.0
    least_share = _MELTING_SHARE if traits.melt else 0.0
    if sweeps < graph.n:
        # So large a component cannot be cooled slowly enough to regain what heating it forgets.
        return least_share
    smallness = 1 - graph.n / _LONG_COOLING_NODES
    density = 1 - _SPARSE_DEGREE * graph.n / graph.m
    return max(least_share, smallness, density)
