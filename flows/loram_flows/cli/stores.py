"""The commands that fill, read and look after stores."""

import hashlib
import itertools
from argparse import Namespace
from collections.abc import Iterator

import loram
from loram import Graph, InputError
from loram._settings import whole
from loram_flows._cli.console import counted, note, say, show
from loram_flows._cli.flags import read_options
from loram_flows._cli.parser import PARTS
from loram_flows._report import render
from loram_storage import _ingest, _maintenance, add_graphs, open_results, remove_graphs
from loram_storage._corpus import Added
from loram_storage._location import Location
from loram_storage._results import REPORT, run_folder
from loram_storage._writers import export as exporting


def ingest(args: Namespace) -> int:
    added = _ingest.ingest(args.paths, args.into, args.truth, read_options(args), note)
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


def _show_added(added: Added, corpus: str) -> int:
    show(
        f"{counted(sum(added), 'graph')} into {corpus}: {added.new:,} new, "
        f"{added.replaced:,} replaced, {added.unchanged:,} unchanged"
    )
    return 0


def remove(args: Namespace) -> int:
    remove_graphs(args.corpus, args.names)
    show(f"Removed {counted(len(set(args.names)), 'graph')}; loram prune frees their space.")
    return 0


def export(args: Namespace) -> int:
    results = open_results(args.results, args.run)
    for name in args.names:
        if name not in results:
            fault = (
                f"it failed: {results.failed[name]}" if name in results.failed else "no such name"
            )
            raise InputError(f"run {results.run} has no DAG for {name!r}: {fault}")
    stems = exporting.file_stems(results)
    chosen = {name: stems[name] for name in args.names or results}
    to = Location.of(args.to)
    exporting.export(results, chosen, to, args.what or PARTS, args.format, args.escape)
    if results.failed and not args.names:
        note(f"{counted(len(results.failed), 'graph')} failed in this run, and left no DAG")
    show(f"Exported {counted(len(chosen), 'graph')} to {to}; index.csv gives each one's file name.")
    return 0


def report(args: Namespace) -> int:
    results = open_results(args.results, args.run)
    store, page = results._store, render(results._store, results._catalog, results.summary)
    latest = results.run == results.runs[-1]
    home = store.root.parent if latest else run_folder(store, results.run)
    where = Location.of(args.out) if args.out else home / REPORT
    where.write(page)
    show(str(where))
    return 0


def info(args: Namespace) -> int:
    facts = _maintenance.describe(args.store)
    for name, value in facts:
        show(f"{name:<8} {value}")
    return 0


def verify(args: Namespace) -> int:
    packs, faults = _maintenance.verify(args.store)
    for fault in faults:
        say(fault)
    verdict = counted(len(faults), "fault") if faults else "no damage"
    show(f"Checked {counted(packs, 'pack')}: {verdict}.")
    return 1 if faults else 0


def prune(args: Namespace) -> int:
    show(f"Freed {_maintenance.prune(args.store, args.keep):,} bytes.")
    return 0
