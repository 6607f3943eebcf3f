"""Every ``python`` and ``bash`` block in the docs runs. ``shell`` blocks need other machines."""

import re
import runpy
import shlex
import shutil

import pytest

from loram_flows.cli.parser import parser
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch, cli):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(block, names)
        for tool, *arguments in commands(block) if language in ("bash", "shell") else ():
            if language == "shell":
                assert tool != "loram" or parser().parse_args(arguments)
            elif tool == "python":
                runpy.run_path(*arguments)
            else:
                status, _, err = cli(*arguments)
                assert (tool, status) == ("loram", 0), err
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
