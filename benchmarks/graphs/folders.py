"""Writing corpus/ and hard/. Only a graph with the manifest's checksum gets in."""

import csv
from pathlib import Path

from benchmarks.graphs.conversions import CONVERSIONS
from benchmarks.graphs.downloads import UNREADABLE, Download, open_downloads
from benchmarks.graphs.manifest import Entry, checksum


def build(entries: list[Entry], downloads: Path, out: Path) -> dict[Entry, str]:
    """Gives the entries that are still missing, each with the cause."""
    for folder in "corpus/graphs", "corpus/truth", "hard/graphs":
        (out / folder).mkdir(parents=True, exist_ok=True)
    missing: dict[Entry, str] = {}
    with open_downloads(downloads) as files:
        for entry in entries:
            graph = entry.file.replace("/truth/", "/graphs/")
            if any(other.file == graph for other in missing):
                missing[entry] = "needs its graph first"
            elif not _is_built(entry, out) and (cause := _place(entry, files, out)):
                missing[entry] = cause
    _write_references([entry for entry in entries if entry not in missing], out)
    return missing


def _is_built(entry: Entry, out: Path) -> bool:
    try:
        return checksum(entry.file, (out / entry.file).read_bytes()) == entry.sha256
    except UNREADABLE:
        return False


def _place(entry: Entry, files: list[Download], out: Path) -> str | None:
    causes = []
    for file in (file for file in files if file.may_be(entry)):
        try:
            data = CONVERSIONS[entry.conversion](file.read())
            found = checksum(entry.file, data)
        except UNREADABLE:
            causes.append(f"{file.name} is damaged or in another format")
            continue
        if found == entry.sha256:
            (out / entry.file).write_bytes(data)
            return None
        causes.append(f"{file.name} has another checksum, {found[:12]}…")
    return "; ".join(causes) or "not among the downloads"


def _write_references(built: list[Entry], out: Path) -> None:
    corpus, hard = [("file", "best_known", "basis")], [("file", "published")]
    for entry in built:
        folder, _, name = entry.file.rpartition("/")
        if folder == "corpus/graphs":
            corpus.append((name, entry.best_known, entry.basis))
        elif folder == "hard/graphs":
            hard.append((name, entry.best_known if entry.basis.startswith("published") else ""))
    for folder, rows in ("corpus", corpus), ("hard", hard):
        with (out / folder / "reference.csv").open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
