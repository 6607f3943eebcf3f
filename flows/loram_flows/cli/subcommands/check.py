"""``loram check``: whether graphs are DAGs, for CI. The work is in ``cli/checking``."""

from argparse import Namespace

from loram import internal
from loram_flows.cli import flags, inputs
from loram_flows.cli.console import say, show
from loram_flows.cli.outputs import guard_of
from loram_flows.cli.registry import Registry
from loram_storage import commands


def register(registry: Registry) -> None:
    parser = registry.add(
        "check",
        check,
        summary="say which edges to cut; exit 0 for a DAG, 1 for cycles and 2 for bad input",
        examples=[
            "check imports.dot --max-cuts 3",
            "check imports.dot --margins",
            "check imports.dot --write-baseline cycles.csv",
            "check imports.dot --baseline cycles.csv --strict",
            "check terms.obo --where relation=is_a --json",
        ],
        short_lived=True,
    )
    parser.add_argument("files", nargs="+", metavar="FILE", help="a file, folder or store, or -")
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")
    parser.add_argument(
        "--max-cuts",
        type=int,
        default=0,
        metavar="N",
        help="exit 0 if cutting N edges in all is enough, whatever their weights",
    )
    parser.add_argument(
        "--margins",
        action="store_true",
        help="say of each cut whether it is forced, or what could be cut instead",
    )
    baseline = parser.add_mutually_exclusive_group()
    baseline.add_argument(
        "--baseline", metavar="FILE", help="accept the cuts in this file, and fail on other cycles"
    )
    baseline.add_argument(
        "--write-baseline",
        metavar="FILE",
        help="record the cuts in this file, keeping those in it that are still needed",
    )
    inputs.add_require_where_flag(parser)
    solver_fields = ("cost", "effort", "time_limit", "required", "pdag", "seed", "threads")
    flags.add_solver_flags(parser, only=solver_fields)
    flags.add_reading_flags(parser)
    parser.set_defaults(slack=0)  # nothing is traded against the objective


def check(args: Namespace) -> int:
    from loram_flows.cli.checking import as_json, as_text
    from loram_flows.cli.checking.baseline import Baseline
    from loram_flows.cli.checking.findings import Examiner
    from loram_flows.cli.checking.verdict import PASSED, Verdict

    max_cuts = internal.checked_int("--max-cuts", args.max_cuts, 0, flags.LARGEST_COUNT)
    baseline = None
    if args.write_baseline is not None:
        location = guard_of(args, args.files).file(args.write_baseline, is_recognised=True)
        baseline = Baseline(location, commands.read_baseline(location) or [])
    elif args.baseline is not None:
        baseline = Baseline.existing(args.baseline)
    examiner = Examiner(
        args=args,
        options=flags.solver_options(args),
        read_options=flags.read_options(args),
        baseline=baseline,
    )
    findings = list(examiner.findings(args.files))
    verdict = Verdict(
        findings=findings,
        max_cuts=max_cuts,
        baseline=baseline,
        writes_baseline=args.write_baseline is not None,
        is_selection=bool(args.select),
    )
    if baseline is not None and verdict.writes_baseline and verdict.exit_status == PASSED:
        commands.write_baseline(baseline.location, verdict.renewed_entries())

    for finding in findings:
        if finding.status == "error":
            say(f"loram: error: {finding.error}")
    if args.json:
        show(as_json.as_json(verdict))
    else:
        for line in as_text.lines(verdict):
            show(line)
    return verdict.exit_status
