"""The modules that import their names on first use."""

import ast
import compileall
import importlib
import inspect
import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

FACADES = ["loram", "loram.internal", "loram_storage", "loram_storage.commands", "loram_flows"]


@pytest.mark.parametrize("name", FACADES)
def test_run_time_has_the_names_that_type_checkers_see(name):
    facade = importlib.import_module(name)
    tree = ast.parse(inspect.getsource(facade))
    (branch,) = [statement for statement in tree.body if isinstance(statement, ast.If)]
    for statement in branch.body:
        for alias in statement.names:
            assert getattr(facade, alias.name) is getattr(sys.modules[statement.module], alias.name)
    assert not hasattr(facade, "no_such_name")


def test_an_install_without_sources_imports(tmp_path):
    for package in "loram", "storage/loram_storage", "flows/loram_flows":
        copy = tmp_path / os.path.basename(package)
        shutil.copytree(ROOT / package, copy, ignore=shutil.ignore_patterns("__pycache__"))
    assert compileall.compile_dir(tmp_path, legacy=True, quiet=1)
    for source in list(tmp_path.rglob("*.py")):
        source.unlink()
    program = (
        "import loram, loram_storage\n"
        "assert loram.__file__.endswith('.pyc')\n"
        "print(loram.generate(5).truth.nnz, loram.project.__name__, loram_storage.Corpus.__name__)"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "10 project Corpus\n", done.stderr
