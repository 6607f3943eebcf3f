"""What the commands that solve in this process do with a file before and around solving it."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import shutil
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import loram
from loram import Options, internal
from loram_flows.cli.console import counted, note, say
from loram_flows.cli.flags import condition
from loram_storage import commands

# Margins that are done within this time show no progress.
_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LINES = 10.0
_STANDARD_INPUT = "standard input"


@contextlib.contextmanager
def input_path(name: str) -> Iterator[str]:
    """Yield a path for ``name``. Standard input, ``-``, is copied to a temporary file."""
    if name != "-":
        yield name
        return
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, _STANDARD_INPUT)
        with open(path, "wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        try:
            yield path
        except loram.LoramError as error:
            error.args = (without_temporary_path(str(error), name, path),)
            raise


def without_temporary_path(message: str, name: str, path: str) -> str:
    """A message about the ``path`` that ``input_path`` gave for ``name``, in the user's terms."""
    if name != "-":
        return message
    return message.replace(commands.Location.of(path).url, _STANDARD_INPUT)


def how_read(parsed: commands.Parsed) -> str:
    """One line on how a file was understood, so that a wrong guess can be seen."""
    matrix = parsed.graph.adjacency
    clauses = [
        f"read as {parsed.format}",
        f"direction {parsed.direction}",
        f"weight {parsed.weight}",
    ]
    if parsed.ignored:
        clauses.append(f"ignored {' and '.join(parsed.ignored)}")
    clauses.append(f"{counted(matrix.shape[0], 'node')}, {counted(matrix.nnz, 'edge')}")
    return "; ".join(clauses)


def add_require_where_flag(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--require-where",
        type=condition,
        action="append",
        metavar="COLUMN=VALUE",
        help="never remove the edges that have this value; may be repeated",
    )


def with_conditions(options: Options, parsed: commands.Parsed, args: Namespace) -> Options:
    """``options``, with the edges that ``--require-where`` chooses added to the required ones."""
    if not args.require_where:
        return options
    chosen = commands.edges_where(parsed, args.require_where, note)
    return dataclasses.replace(options, required=(*options.required, *chosen))


def solve_with_margins(
    graph: loram.Graph, options: Options
) -> tuple[loram.Result, list[loram.Margin]]:
    """A result and the margins of its cuts. If they take long, their progress is told."""
    next_line: float | None = None

    def tell_progress(done: int, total: int) -> None:
        nonlocal next_line
        if next_line is None:  # loading the solver and finding the cuts do not count
            next_line = time.monotonic() + _QUIET_SECONDS
        if time.monotonic() >= next_line:
            say(f"margins: {done:,} of {counted(total, 'cut')} done")
            next_line = time.monotonic() + _SECONDS_BETWEEN_LINES

    return internal.solve_with_margins(graph, options, tell_progress)
