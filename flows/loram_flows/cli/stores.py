"""The commands that fill, read and look after stores."""

import hashlib
import itertools
from argparse import Namespace
from collections.abc import Iterator

import loram
from loram import Graph, InputError
from loram.internal import whole
from loram_flows.cli.console import counted, note, say, show
from loram_flows.cli.flags import read_options
from loram_flows.cli.parser import PARTS
from loram_storage import add_graphs, commands, open_results, remove_graphs


def ingest(args: Namespace) -> int:
    added = commands.ingest(args.paths, args.into, args.truth, read_options(args), note)
    return _show_added(added, args.into)


def generate(args: Namespace) -> int:
    def graphs() -> Iterator[tuple[str, Graph]]:
        for i in range(whole("--graphs", args.graphs, 1, 10**8)):
            seed = int.from_bytes(hashlib.sha256(f"{args.seed} {i}".encode()).digest()[:7])
            recipe = {"density": args.density, "noise": args.noise, "noise_scale": args.noise_scale}
            name = f"{args.noise}-d{args.nodes}-s{args.seed}-{i:06}"
            yield name, loram.generate(args.nodes, seed=seed, **recipe)

    rest = graphs()
    first = next(rest)  # bad arguments should leave no corpus behind
    return _show_added(add_graphs(args.corpus, itertools.chain([first], rest)), args.corpus)


def _show_added(added: tuple[int, int, int], corpus: str) -> int:
    new, replaced, unchanged = added
    show(
        f"{counted(sum(added), 'graph')} into {corpus}: {new:,} new, "
        f"{replaced:,} replaced, {unchanged:,} unchanged"
    )
    return 0


def remove(args: Namespace) -> int:
    remove_graphs(args.corpus, args.names)
    show(f"Removed {counted(len(set(args.names)), 'graph')}; loram prune frees their space.")
    return 0


def export(args: Namespace) -> int:
    if args.to is None and args.table is None:
        raise InputError("give --to FOLDER for files by graph, or --table FILE for one table")
    results = open_results(args.results, args.run)
    if args.table is not None:
        count = commands.export_table(results, args.names, args.table, args.escape)
        show(f"Exported {counted(count, 'edge')} to {commands.Location.of(args.table)}.")
    if args.to is not None:
        parts, to = args.what or PARTS, commands.Location.of(args.to)
        count = commands.export(results, args.names, args.to, parts, args.format, args.escape)
        show(f"Exported {counted(count, 'graph')} to {to}; index.csv gives each one's file name.")
    if results.failed and not args.names:
        note(f"{counted(len(results.failed), 'graph')} failed in this run, and left no DAG")
    return 0


def diff(args: Namespace) -> int:
    before, after, pairing, tally = commands.write_diff(
        args.results, args.before, args.after, args.out, args.escape
    )
    if pairing is None:
        show(f"There is only one run up to {after}, so nothing to compare it with.")
        return 0
    new, gone = (int((rows < 0).sum()) for rows in (pairing.before, pairing.after))
    show(f"From run {before} to run {after}")
    show(
        f"Graphs: {len(pairing.after) - new - gone:,} changed, {new:,} new, {gone:,} gone, "
        f"{pairing.same:,} unchanged"
    )
    edges = counted(tally.moves.total(), "edge")
    show(f"{edges} changed status, in {counted(tally.graphs, 'graph')}")
    for (old, now), count in sorted(tally.moves.items(), key=lambda move: (-move[1], move[0])):
        show(f"  {old} → {now}: {count:,}")
    if most := ", ".join(f"{graph['name']} ({graph['edges']:,})" for graph in tally.most[:5]):
        show(f"Most changed: {most}")
    if pairing.failed:
        note(f"left out {counted(pairing.failed, 'graph')} that failed in either run")
    return 0


def report(args: Namespace) -> int:
    from loram_flows.report import render

    show(commands.write_report(args.results, args.run, args.out, render))
    return 0


def info(args: Namespace) -> int:
    facts = commands.describe(args.store)
    for name, value in facts:
        show(f"{name:<8} {value}")
    return 0


def verify(args: Namespace) -> int:
    packs, faults = commands.verify(args.store)
    for fault in faults:
        say(fault)
    verdict = counted(len(faults), "fault") if faults else "no damage"
    show(f"Checked {counted(packs, 'pack')}: {verdict}.")
    return 1 if faults else 0


def prune(args: Namespace) -> int:
    show(f"Freed {commands.prune(args.store, args.keep):,} bytes.")
    return 0
