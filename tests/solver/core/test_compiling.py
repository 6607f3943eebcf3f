"""When a kernel runs uncompiled, when it is compiled, and by which process."""

import logging
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numba import config, typeof

from loram import InputError
from loram.core import compiling, kernel_cache, uncompiled, working_time
from loram.core import kernel as kernels
from loram.core.clock import Clock
from loram.core.kernel import compiling_ahead, kernel
from tests.helpers import call, environment


def add_up(totals, rounds):
    """Run twice, or on from the middle, it would leave other totals."""
    for _ in range(rounds):
        for index in range(len(totals)):
            totals[index] += index
    return totals[-1]


def product(values):
    return values[0] * values[1]


@pytest.fixture(autouse=True)
def fresh_install(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("LORAM_COMPILE", raising=False)
    monkeypatch.setattr(kernels, "_budget", compiling.Budget())
    monkeypatch.setattr(kernels, "_ran_uncompiled", {})
    monkeypatch.setattr(compiling, "_has_announced", threading.Event())
    config.reload_config()
    kernel_cache._folder_of.cache_clear()
    yield
    monkeypatch.undo()
    config.reload_config()
    kernel_cache._folder_of.cache_clear()


def is_compiled(function):
    return bool(function.dispatcher.signatures)


def test_small_work_is_not_compiled_and_nothing_is_said(caplog):
    function = kernel(add_up)
    assert function(np.zeros(3, int), 2) == 4
    assert not is_compiled(function) and not caplog.records


def test_a_long_call_is_undone_and_compiled_and_that_is_said_once(monkeypatch, caplog):
    monkeypatch.setattr(compiling, "_OWN_SECONDS", 0.01)
    kernels._budget.expect_large_work()
    function = kernel(add_up)
    totals = np.zeros(3, int)
    assert function(totals, 10**8) == 2 * 10**8
    assert totals.tolist() == [0, 10**8, 2 * 10**8]
    kernel(product)(np.ones(10**6, int))
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
    assert "compiling" in caplog.text


def test_a_kernel_that_spent_the_time_is_compiled_with_the_one_that_ran_out(monkeypatch):
    monkeypatch.setattr(compiling, "_OWN_SECONDS", 0.01)
    early, brief, late = kernel(add_up), kernel(product), kernel(add_up)
    early(np.zeros(300), 1000)
    brief(np.ones(2))
    kernels._budget.expect_large_work()
    late(np.zeros(3, int), 10**8)
    assert [is_compiled(function) for function in (early, brief, late)] == [True, False, True]


def test_threads_that_meet_the_switch_each_get_their_own_outcome(monkeypatch):
    monkeypatch.setattr(compiling, "_OWN_SECONDS", 0.01)
    kernels._budget.expect_large_work()
    function = kernel(add_up)
    rounds = range(100, 4000, 100)
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(lambda count: function(np.zeros(3, int), count), rounds))
    assert outcomes == [2 * count for count in rounds] and is_compiled(function)


def test_many_short_calls_add_up(monkeypatch):
    monkeypatch.setattr(compiling, "_OWN_SECONDS", 0.01)
    kernels._budget.expect_large_work()
    function = kernel(product)
    assert {function(np.array([2, 3])) for _ in range(20_000)} == {6}
    assert is_compiled(function)


def test_a_large_graph_is_compiled_at_once_and_the_next_process_loads_the_code():
    first = kernel(product)
    first(np.ones(10**6, int))
    assert is_compiled(first)

    second = kernel(product)
    second(np.ones(2, int))
    assert second.dispatcher.stats.cache_hits


def test_a_time_limit_counts_neither_uncompiled_work_nor_compiling(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(working_time, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(working_time, "_seconds_paused", 0.0)

    def take_a_minute(*_):
        now[0] += 60

    monkeypatch.setattr(uncompiled, "run", take_a_minute)
    monkeypatch.setattr(compiling, "announce", take_a_minute)
    clock = Clock(5)
    kernel(product)(np.ones(2, int))
    kernel(product)(np.ones(10**6, int))
    assert now[0] == 120 and not clock.expired()
    take_a_minute()
    assert clock.expired()


def test_an_overflow_is_left_to_the_machine_code():
    assert kernel(product)(np.array([2**20, 2**20], np.int32)) == 2**40


def test_the_variable_chooses(monkeypatch, caplog):
    monkeypatch.setenv("LORAM_COMPILE", "always")
    always = kernel(product)
    always(np.ones(2, int))
    assert is_compiled(always) and not caplog.records

    monkeypatch.setenv("LORAM_COMPILE", "never")
    never = kernel(product)
    never(np.ones(10**6, int))
    assert not is_compiled(never)

    monkeypatch.setenv("LORAM_COMPILE", "yes")
    with pytest.raises(InputError, match="LORAM_COMPILE is 'yes'; give auto, always or never"):
        never(np.ones(2, int))


def test_compiling_ahead_leaves_a_kernel_that_another_process_has_to_the_last(monkeypatch, caplog):
    monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT_SECONDS", 0.01)  # the other is suspended
    caplog.set_level(logging.INFO, kernel_cache.__name__)
    longer = kernel(add_up)
    shorter = kernel(product)
    values = np.ones(2, int)
    signature = typeof(values), typeof(1)
    with kernel(add_up)._cache.locked(signature, wait=True), compiling_ahead():
        longer(values, 1)
        shorter(values)
    assert is_compiled(longer) and is_compiled(shorter)
    assert caplog.text.index(".product") < caplog.text.index(".add_up")


WORKER = """
import sys
import numpy as np
from loram.core.clock import Clock
from loram.core.kernel import kernel

@kernel
def first(values):
    return values[0]

print(flush=True)
sys.stdin.readline()
first(np.ones(10**6, int))
print(len(first.dispatcher.stats.cache_misses))
"""


@pytest.mark.slow
def test_of_processes_that_start_together_one_compiles_and_says_so(tmp_path):
    (tmp_path / "worker.py").write_text(WORKER)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, tmp_path / "worker.py"]
    workers = [subprocess.Popen(command, env=environment(), text=True, **pipes) for _ in range(2)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        print(file=worker.stdin, flush=True)
    outputs = [worker.communicate(timeout=200) for worker in workers]
    assert sorted(int(out) for out, _ in outputs) == [0, 1]
    assert max(outputs)[1].startswith("compiling the parts of loram's")


FIRST_CALLS = """
import loram
graph = loram.generate(12, density=0.2, noise="gaussian", noise_scale=2, noise_density=0.2)
for options in {}, {"cost": "count"}, {"tiers": [[0], [1]], "pdag": True}:
    result = loram.project(graph, **options)
    print(list(result.removed), result.order, result.levels, result.objective, result.trials)
cpdag = [("a", "c"), ("c", "a"), ("b", "c"), ("c", "b"), ("c", "d")]
print(list(loram.project(cpdag).removed), list(loram.project_many([cpdag])[0].removed))
"""


@pytest.mark.slow
def test_a_fresh_install_compiles_nothing_for_a_small_graph_and_gives_the_same(
    tmp_path, monkeypatch
):
    cold = call(sys.executable, "-W", "ignore", "-c", FIRST_CALLS)
    assert (cold.returncode, cold.stderr) == (0, "")
    assert not list(tmp_path.rglob("*.nbc"))

    monkeypatch.undo()
    warm = call(sys.executable, "-c", FIRST_CALLS, env={"LORAM_COMPILE": "always"})
    assert cold.stdout == warm.stdout


# The cache is said to be empty, so the kernels start uncompiled. Compiling then only loads them.
WITH_A_SWITCH = """
import sys
import loram
from loram.core import kernel, kernel_cache

kernel_cache.KernelCache.has = lambda *_: False
kernel._budget._shared_seconds = 0.2
graph = loram.generate(120, density=0.03, noise="gaussian", noise_scale=2, noise_density=0.03)
result = loram.project(graph, effort="fast")
steady = loram.project(graph.adjacency.T + 2 * graph.adjacency, effort="fast", start=result)
for found in result, steady:
    print(list(found.removed), found.order, found.lower_bound, found.trials)
print(len(kernel._budget._spent), "ran uncompiled", file=sys.stderr)
"""


@pytest.mark.slow
def test_a_solve_that_starts_to_compile_half_way_gives_the_same(monkeypatch):
    monkeypatch.undo()
    compiled = call(sys.executable, "-c", WITH_A_SWITCH, env={"LORAM_COMPILE": "always"})
    assert (compiled.returncode, compiled.stderr) == (0, "0 ran uncompiled\n")
    switching = call(sys.executable, "-c", WITH_A_SWITCH, env={"LORAM_COMPILE": "auto"})
    assert switching.stdout == compiled.stdout
    notice, count = switching.stderr.splitlines()
    assert notice.startswith("compiling the parts of loram's") and int(count.split()[0]) > 10
