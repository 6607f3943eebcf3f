"""The parser of the whole command, put together from those in ``subcommands``."""

import argparse

from loram import __version__
from loram_flows.cli.registry import Registry, add_verbose_flag, examples_text
from loram_flows.cli.subcommands import (
    check,
    consensus,
    corpus,
    demo,
    maintenance,
    project,
    results,
    run,
    up,
    warm_up,
)

# In the order of `loram --help`.
_MODULES = (project, check, consensus, run, demo, up, corpus, results, maintenance, warm_up)

_DESCRIPTION = """\
Turn directed graphs with cycles into their nearest DAGs.
Exit status: 0 done, 1 some graphs failed, 2 bad usage or input."""


def parser() -> argparse.ArgumentParser:
    """A parser whose result holds, as ``function``, what runs the chosen subcommand."""
    examples = ["demo", "project edges.csv -o dag.csv", "run graphs/ --out results"]
    top = argparse.ArgumentParser(
        prog="loram",
        description=_DESCRIPTION,
        epilog=examples_text(examples),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"loram {__version__}")
    add_verbose_flag(top, dest="verbose_before_command")
    registry = Registry(top)
    for module in _MODULES:
        module.register(registry)
    return top
