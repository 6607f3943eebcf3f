"""The search repeats itself on any number of threads, and may be stopped anywhere."""

import itertools
import signal
import threading

import numpy as np
import pytest

import loram
from loram.core.clock import Clock
from tests.helpers import assert_same, edges
from tests.solver.search.cases import assert_sound, random_case

pytestmark = pytest.mark.filterwarnings("ignore::loram.LoramWarning")


HARD = random_case(np.random.default_rng(0), 70, "real", 0.3)[0]


def test_one_seed_gives_one_result():
    first, second = (loram.project(HARD, seed=3) for _ in range(2))
    assert list(first.order) == list(second.order)
    assert (first.lower_bound, first.trials) == (second.lower_bound, second.trials)
    assert not first.optimal and not first.stopped_early


@pytest.mark.filterwarnings("ignore::loram.LoramWarning")
@pytest.mark.parametrize(("n", "density", "copies"), [(66, 0.25, 1), (300, 0.015, 1), (30, 0.2, 4)])
def test_the_result_is_the_same_on_any_number_of_threads(n, density, copies, monkeypatch):
    monkeypatch.setattr("loram.methods.small.recipe.applies", lambda _: False)
    a = np.kron(np.eye(copies), random_case(np.random.default_rng(0), n, "real", density)[0])
    alone = loram.project(a)
    assert_same(loram.project(a, threads=3), alone)


@pytest.mark.parametrize("looks", [0, 1, 4, 11, 14, 20, 60])
def test_the_time_limit_gives_a_sound_result_wherever_it_strikes(looks, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("loram.core.clock.monotonic", lambda: next(ticks))
    required = [(u, v) for u, v in np.argwhere(HARD)[:200] if u < v]
    result = loram.project(HARD, time_limit=looks + 0.5, required=required)
    assert result.stopped_early and not result.optimal
    assert 0 <= result.lower_bound < result.objective
    assert_sound(HARD, result, required)


@pytest.mark.parametrize(("start", "end"), [(0, 65), (100, 105)])
def test_overtime_lasts_five_seconds_past_the_limit_or_its_own_start(start, end, monkeypatch):
    now = 0
    monkeypatch.setattr("loram.core.clock.monotonic", lambda: now)
    clock, now = Clock(60), start
    overtime = clock.overtime()
    now = end - 1
    assert not overtime.expired()
    now = end
    assert overtime.expired()
    assert clock.stopped_early


def test_ctrl_c_interrupts():
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        loram.project(np.random.default_rng(0).normal(size=(300, 300)), effort="thorough")


def test_a_huge_graph_hears_ctrl_c_during_a_long_step_and_then_stops(monkeypatch):
    whole = loram.project(HARD, effort="fast")
    monkeypatch.setattr("loram.methods.solve._LONG_STEP_EDGES", 0)
    assert edges(loram.project(HARD, effort="fast").dag) == edges(whole.dag)
    heard, stopped = threading.Event(), threading.Event()

    def long_step(_, __, clock):
        signal.raise_signal(signal.SIGINT)
        assert heard.wait(60)
        with pytest.raises(KeyboardInterrupt):
            clock.expired()
        stopped.set()

    monkeypatch.setattr("loram.methods.nearest.greedy", long_step)
    with pytest.raises(KeyboardInterrupt):
        loram.project(HARD, effort="fast")
    heard.set()
    assert stopped.wait(10)


@pytest.mark.parametrize("method", ["loram", "search"])
@pytest.mark.slow
def test_reheating_improves_a_large_noisy_dag_on_any_number_of_threads(method, monkeypatch):
    noise = {"noise": "gaussian", "noise_scale": 1, "noise_density": 1e-4}
    graph = loram.generate(10_000, density=1e-3, **noise)
    monkeypatch.setattr("loram.search.component.raise_lower_bound", lambda *_: None)
    # On the larger graphs that need reheating, exchanges gain next to nothing.
    monkeypatch.setattr("loram.search.component.search_by_exchanges", lambda *_: None)
    one, two = (loram.project(graph, method=method, threads=n) for n in (1, 2))
    assert (one.dag != two.dag).nnz == 0
    monkeypatch.setattr("loram.search.strategy._REHEAT_EDGES", np.inf)
    assert one.objective < 0.998 * loram.project(graph, method=method).objective
