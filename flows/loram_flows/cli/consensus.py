"""``loram consensus``."""

import contextlib
import dataclasses
from argparse import Namespace

from loram.internal import consensus_of
from loram_flows.cli.console import counted, note, say
from loram_flows.cli.flags import read_options, solver_options
from loram_flows.cli.inputs import input_path, telling_of_compiling
from loram_flows.cli.outputs import checked_outputs, verdict, write_outputs
from loram_storage import commands


def consensus(args: Namespace) -> int:
    options, reading = dataclasses.asdict(solver_options(args)), read_options(args)
    outputs = checked_outputs(args, args.sources)
    files = [where for where, _ in outputs.values() if where is not None]
    with contextlib.ExitStack() as stack, telling_of_compiling():
        paths = [stack.enter_context(input_path(name)) for name in dict.fromkeys(args.sources)]
        members = commands.members(paths, reading, note, files)
        result, tally = consensus_of(members, args.min_support, options)
    say(
        f"read {counted(tally.graphs, 'graph')} on {counted(len(result.order), 'node')}; admitted "
        f"{counted(result.dag.nnz + len(result.removed), 'edge')} at support {args.min_support:g}"
    )
    for remark in tally.remarks():
        note(remark)
    if tally.graphs == 1:
        note("that is one graph; --graph-column splits a table that holds several")
    write_outputs(result, outputs, reading.escape, args.reverse)
    say(verdict(result, args.reverse))
    return 0
