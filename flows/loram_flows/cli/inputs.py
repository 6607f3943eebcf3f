"""What the commands that solve in this process do with a file before and around solving it."""

import contextlib
import dataclasses
import os
import shutil
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator

import loram
from loram import Options, internal
from loram_flows.cli.console import counted, note, say
from loram_storage import commands


@contextlib.contextmanager
def input_path(name: str) -> Iterator[str]:
    if name != "-":
        yield name
        return
    with tempfile.TemporaryDirectory() as folder:
        with open(os.path.join(folder, "standard input"), "wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        yield copy.name


def how_read(parsed: commands.Parsed) -> str:
    matrix = parsed.graph.adjacency
    return (
        f"read as {parsed.format}; direction {parsed.direction}; weight {parsed.weight}; "
        f"{counted(matrix.shape[0], 'node')}, {counted(matrix.nnz, 'edge')}"
    )


def with_conditions(options: Options, parsed: commands.Parsed, args: Namespace) -> Options:
    if not args.require_where:
        return options
    chosen = commands.edges_where(parsed, args.require_where, note)
    return dataclasses.replace(options, required=(*options.required, *chosen))


def solved(parsed: commands.Parsed, options: Options) -> "loram.Result":
    with telling_of_compiling():
        return internal.solve(parsed.graph, options)


def telling_of_compiling() -> contextlib.AbstractContextManager[None]:
    return internal.on_compiling(_tell)


def _tell() -> None:
    if sys.stderr.isatty():
        say("Compiling the solver. That takes about half a minute, and only the first time.")
