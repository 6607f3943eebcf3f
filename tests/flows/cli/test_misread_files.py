"""Ordinary files of many kinds, through the command, against their right answers."""

import csv
import io
import json

import pytest

from tests.helpers import ROOT

FOLDER = ROOT / "tests/misread"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_file(cli, name):
    case = CASES[name]
    status, out, err = cli("project", FOLDER / name, *case.get("args", ()))
    said = "\n".join(line for line in err.splitlines() if line.startswith(("note:", "loram:")))
    said = said.replace(str(FOLDER / name), "").casefold()
    kept = sorted([u, v, float(w)] for u, v, w in list(csv.reader(io.StringIO(out)))[1:])
    assert all(word in said for word in case.get("says", ()))
    assert status == 2 or "refused" not in case
    if "kept" in case and kept != sorted(case["kept"]):
        assert all(word in said for word in case.get("or_says", ()))
        assert "or_says" in case or (case.get("or_refused") and status == 2), err
