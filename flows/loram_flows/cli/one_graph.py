"""``loram project``."""

from argparse import Namespace

from loram import InputError
from loram.internal import threshold_remarks
from loram_flows.cli.console import note, say
from loram_flows.cli.flags import read_options, solver_options
from loram_flows.cli.inputs import how_read, input_path, solved, with_conditions
from loram_flows.cli.outputs import checked_outputs, verdict, write_outputs
from loram_storage.commands import read_one


def project(args: Namespace) -> int:
    options, reading = solver_options(args), read_options(args)
    outputs = checked_outputs(args, [args.file])
    kinds = [kind for what, (_, kind) in outputs.items() if what in ("dag", "removed")]
    if args.keep_columns and "npz" in kinds:
        raise InputError("--keep-columns needs a format with columns or attributes, not npz")
    with input_path(args.file) as path:
        parsed, remarks = read_one(path, reading)
    say(how_read(parsed))
    rows = parsed.rows() if args.keep_columns and parsed.rows else None
    if args.keep_columns and rows is None:
        remarks.append(f"--keep-columns changes nothing, since {parsed.format} has no others")
    for remark in remarks:
        note(remark)
    result = solved(parsed, with_conditions(options, parsed, args))
    write_outputs(result, outputs, reading.escape, args.reverse, rows)
    for remark in threshold_remarks(result, options):
        note(remark)
    say(verdict(result, args.reverse))
    return 0
