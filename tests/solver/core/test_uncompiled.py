"""Uncompiled kernels give the very bits that compiled ones do."""

import ast
import importlib
import inspect
import pkgutil
import warnings
from collections import Counter

import numpy as np
import pytest
import scipy.sparse as sp

import loram
from loram import projection
from loram.core import uncompiled
from loram.core.kernel import Kernel, kernel

# What np.empty holds here. The compiled kernel may leave anything in those places.
UNWRITTEN = 0xA5


def solver_functions():
    """Every kernel and step that may run uncompiled."""
    found = {}
    for module in pkgutil.walk_packages(loram.__path__, "loram."):
        for value in vars(importlib.import_module(module.name)).values():
            is_strict_kernel = isinstance(value, Kernel) and value._rounds_strictly
            if is_strict_kernel or hasattr(value, "compiler_flags"):
                found[id(value)] = value
    return list(found.values())


def marked_empty(shape, dtype=float):
    array = np.zeros(shape, dtype)
    array.reshape(-1).view(np.uint8)[:] = UNWRITTEN
    return array


def assert_same(ours, compiled, where):
    assert type(ours) is type(compiled), where
    if isinstance(ours, tuple):
        for name, one, other in zip(
            getattr(ours, "_fields", range(len(ours))), ours, compiled, strict=True
        ):
            assert_same(one, other, f"{where}.{name}")
    elif isinstance(ours, np.ndarray):
        assert (ours.dtype, ours.shape) == (compiled.dtype, compiled.shape), where
        one, other = (np.frombuffer(array.tobytes(), np.uint8) for array in (ours, compiled))
        assert np.all((one == other) | (one == UNWRITTEN)), where
    else:
        assert repr(ours) == repr(compiled), where


def copied(value):
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(copied, value))
    return value.copy() if isinstance(value, np.ndarray) else value


@pytest.fixture
def both_ways(monkeypatch):
    """``both_ways(calls)`` has each kernel's next calls run both ways, and counts the compared."""

    def start(calls):
        compared = Counter()

        def call(self, *arguments):
            if compared[self] >= calls or not self._rounds_strictly:
                return self.dispatcher(*arguments)
            snapshot = uncompiled.Snapshot(arguments)
            ours = copied((uncompiled.run(self.py_func, arguments), arguments))
            snapshot.restore()
            outcome = self.dispatcher(*arguments)
            assert_same(ours, (outcome, arguments), self.__name__)
            compared[self] += 1
            return outcome

        monkeypatch.setattr(Kernel, "__call__", call)
        return compared

    plain_members = uncompiled._numpy_as_compiled

    def members_with_marks(names):
        members = plain_members(names)
        members.empty = marked_empty
        return members

    uncompiled._uncompiled.cache_clear()
    monkeypatch.setattr(uncompiled, "_numpy_as_compiled", members_with_marks)
    with warnings.catch_warnings(action="ignore", category=loram.LoramWarning):
        yield start
    uncompiled._uncompiled.cache_clear()


def random_graph(rng, nodes, edges, kind):
    """A ring through all the nodes, and further edges."""
    ring = rng.permutation(nodes)
    matrix = np.zeros((nodes, nodes))
    matrix[ring, np.roll(ring, 1)] = 1
    matrix[rng.integers(nodes, size=edges), rng.integers(nodes, size=edges)] = 1
    weights = {
        "equal": np.ones(matrix.shape),
        "whole": rng.integers(1, 4, matrix.shape),
        "rounded": rng.uniform(0.3, 2, matrix.shape).round(1),
        "signed": rng.normal(size=matrix.shape),
        "spread": 10 ** rng.uniform(-6, 6, matrix.shape),
    }
    return sp.csr_array(matrix * weights[kind])


KINDS = "equal", "whole", "rounded", "signed", "spread"
OPTIONS = [
    {},
    {"cost": "count", "sigma": "square"},
    {"cost": "absolute", "gradient": "approximate", "rank": 12},
    {"tiers": [[0], [1, 2]]},
    {"pdag": True},
]


@pytest.mark.parametrize("seed", range(10))
def test_a_small_graph_is_solved_alike(both_ways, seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(4, 9))
    graph = random_graph(rng, nodes, 2 * nodes, KINDS[seed % 5])
    compared = both_ways(calls=10)
    loram.project(graph, effort="fast", **OPTIONS[seed // 2])
    assert compared


@pytest.mark.parametrize("nodes", [33, 64, 65, 130])
def test_sets_of_nodes_that_fill_their_words_are_alike(both_ways, nodes):
    graph = random_graph(np.random.default_rng(nodes), nodes, 20, "whole")
    compared = both_ways(calls=3)
    loram.project(graph, method="search")
    assert compared


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_search_from_a_start_is_alike(both_ways, seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 16, 60, KINDS[seed])
    start = loram.project(graph)
    compared = both_ways(calls=2)
    changed = graph + random_graph(rng, 16, 0, KINDS[seed])
    loram.project(changed, effort="fast", start=start)
    assert any(kernel.__module__.endswith("annealing") for kernel in compared)


@pytest.mark.slow
def test_warming_up_reaches_every_kernel_and_each_is_alike(both_ways):
    compared = both_ways(calls=2)
    projection.warm_up_small.cache_clear()
    loram.warm_up()
    kernels = [value for value in solver_functions() if isinstance(value, Kernel)]
    assert [value.__name__ for value in kernels if not compared[value]] == []


def test_no_kernel_raises_a_variable_to_a_power():
    """Numba multiplies and the interpreter calls pow, which differs for one float in a thousand."""
    powers = []
    for function in solver_functions():
        for node in ast.walk(ast.parse(inspect.getsource(function))):
            is_power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)
            if is_power and any(letter.islower() for letter in ast.unparse(node.left)):
                powers.append(f"{function.__name__}: {ast.unparse(node)}")
    assert powers == []


ONE = 1


@kernel
def mixed_types(narrow, single, count):
    return (
        ONE << narrow[0],
        narrow[1] + count,
        single[0] * 0.1,
        count / 0.0,
        np.exp(single[0] * -0.3),
    )


def test_plain_numbers_have_the_types_that_numba_gives_them():
    arguments = np.array([63, 2**31 - 1], np.int32), np.array([0.7], np.float32), 3
    assert uncompiled.run(mixed_types.py_func, arguments) == mixed_types.dispatcher(*arguments)
