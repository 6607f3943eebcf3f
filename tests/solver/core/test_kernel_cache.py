"""The cache of compiled kernels, on a tiny package whose kernel depends on other files."""

import compileall
import importlib
import resource
import shutil
import sys
import threading
import warnings

import pytest
from numba import config, typeof

from loram import LoramWarning
from loram.core import kernel_cache, vectors
from loram.core.kernel_stamp import description

FILES = {
    "__init__.py": "",
    "constants.py": """
from typing import NamedTuple
import numpy as np

SCALE = 2
OFFSET = 100
TABLE = np.array([1000, 2000])
UNUSED = 1

class Pair(NamedTuple):
    first: int
    second: int
""",
    "callees.py": """
from loram.core.kernel import intrinsic, kernel, step
from tiny.constants import SCALE

@step
def scaled(x, extra=0):
    return SCALE * x + extra

@kernel
def inner(x):
    return scaled(x) + 1

@intrinsic(lambda a, b: a + b)
def combined(_, a, b):
    return a(a, b), lambda context, builder, signature, values: builder.add(*values)
""",
    "top.py": """
from loram.core.kernel import kernel
from tiny import constants
from tiny.callees import combined, inner

@kernel
def outer(pair):
    return combined(inner(pair.first), constants.OFFSET) + constants.TABLE[0]
""",
}
ANSWER = 2 * 3 + 1 + 100 + 1000


class Package:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]
        importlib.invalidate_caches()
        kernel_cache._folder_of.cache_clear()

    def call(self):
        """Import afresh, as a new process does. The answer, and whether it came from the cache."""
        self.forget()
        top = importlib.import_module("tiny.top")
        answer = top.outer(top.constants.Pair(first=3, second=4))
        return answer, bool(top.outer.dispatcher._cache_hits)

    def cached(self):
        return list(self.folder.rglob("*.nbc"))


@pytest.fixture
def package(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_LOCATOR_CLASSES", raising=False)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user-cache"))
    monkeypatch.setenv("LORAM_COMPILE", "always")
    config.reload_config()
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(kernel_cache, "_has_warned", threading.Event())
    monkeypatch.syspath_prepend(tmp_path)
    tiny = Package(tmp_path / "tiny")
    yield tiny
    tiny.forget()
    monkeypatch.undo()
    config.reload_config()


@pytest.mark.parametrize(
    ("name", "old", "new", "answer"),
    [
        ("callees.py", "+ 1", "+ 2", ANSWER + 1),
        ("callees.py", "SCALE * x", "SCALE - x", ANSWER - 7),
        ("callees.py", "extra=0", "extra=5", ANSWER + 5),
        ("callees.py", "builder.add", "builder.sub", ANSWER - 200),
        ("constants.py", "SCALE = 2", "SCALE = 3", ANSWER + 3),
        ("constants.py", "OFFSET = 100", "OFFSET = 200", ANSWER + 100),
        ("constants.py", "[1000,", "[3000,", ANSWER + 2000),
        ("constants.py", "first: int\n    second: int", "second: int\n    first: int", ANSWER),
    ],
)
def test_a_change_in_another_file_is_compiled(package, name, old, new, answer):
    assert package.call() == (ANSWER, False)
    files = package.cached()
    package.edit(name, old, new)
    assert package.call() == (answer, False)
    assert package.call() == (answer, True)
    assert package.cached() == files  # replaced, not added to


def test_what_a_kernel_does_not_use_may_change(package):
    package.call()
    package.edit("constants.py", "UNUSED = 1", '"""Words."""\nUNUSED = 2')
    package.edit("callees.py", "@step", "# A comment.\n\n@step")
    package.edit("top.py", "@kernel", "def plain():\n    pass\n\n@kernel")
    assert package.call() == (ANSWER, True)


def test_the_stamp_has_the_operators_of_vectors(monkeypatch):
    before = description(vectors.zeros, typeof(1))
    monkeypatch.setattr(vectors._define_arithmetic, "__code__", (lambda: None).__code__)
    assert description(vectors.zeros, typeof(1)) != before


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:500] + bytes(100) + content[600:],
    ],
)
def test_a_damaged_file_is_a_miss_and_is_replaced(package, damage):
    package.call()
    assert len(package.cached()) == 2
    for path in package.cached():
        path.write_bytes(damage(path.read_bytes()))
    assert package.call() == (ANSWER, False)
    assert package.call() == (ANSWER, True)


def test_a_folder_without_room_is_one_warning(package):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.warns(LoramWarning, match="NUMBA_CACHE_DIR") as caught:
            outcome = package.call()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome == (ANSWER, False)
    assert len(caught) == 1
    assert {path.suffix for path in (package.folder / "__pycache__").iterdir()} <= {".lock"}


@pytest.mark.skipif(sys.platform != "linux", reason="only there does XDG_CACHE_HOME move the cache")
def test_no_writable_folder_is_a_warning(package, tmp_path):
    (package.folder / "__pycache__").touch()
    (tmp_path / "user-cache").touch()
    with pytest.warns(LoramWarning, match="no writable folder"):
        assert package.call() == (ANSWER, False)


def test_an_install_without_sources_is_cached_wherever_it_moves(package, tmp_path, monkeypatch):
    compileall.compile_dir(package.folder, legacy=True, quiet=1)
    for source in package.folder.glob("*.py"):
        source.unlink()
    with warnings.catch_warnings(action="error"):
        assert package.call() == (ANSWER, False)
    shutil.move(package.folder, tmp_path / "elsewhere" / "tiny")
    monkeypatch.syspath_prepend(tmp_path / "elsewhere")
    assert package.call() == (ANSWER, True)
