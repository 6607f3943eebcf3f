"""Stage 1: name the graphs, and set aside those whose results are already stored."""

import os
from collections import Counter
from dataclasses import dataclass

from loram import InputError
from loram_flows._cluster import Cluster
from loram_flows._dispatch import FATAL, dispatch
from loram_flows._job import Job, Progress
from loram_flows._worker import survey
from loram_storage._listing import Found, Listing, source_name
from loram_storage._result_packs import Rows, options_digest, result_key, reusable
from loram_storage._store import Store

_SURVEY_BATCH = 256


@dataclass(frozen=True)
class Plan:
    graphs: list[Found]  # under distinct names
    keys: list[str]  # of their results; empty for a graph that could not be read
    reused: list[Rows]
    todo: list[Found]  # one for each result that is missing
    skipped: list[tuple[str, str]]
    damage: list[str]  # found in stored results, which are therefore computed again


def plan(job: Job, listing: Listing, store: Store, cluster: Cluster, progress: Progress) -> Plan:
    graphs = _named_apart(_surveyed(job, listing.found, cluster, progress))
    solver = options_digest(job.options)
    keys = [result_key(found.digest, solver) if found.digest else "" for found in graphs]
    reused, damage = ([], []) if job.force else reusable(store, set(keys) - {""})
    done = {key for rows in reused for key in rows.keys}
    todo = {key: found for key, found in zip(keys, graphs, strict=True) if key and key not in done}
    return Plan(graphs, keys, reused, list(todo.values()), listing.skipped, damage)


def _surveyed(job: Job, graphs: list[Found], cluster: Cluster, progress: Progress) -> list[Found]:
    """Have the workers read what is not in a corpus, since only its content tells what changed."""
    unknown = [found for found in graphs if not found.digest]
    if not unknown:
        return graphs
    progress("reading", 0, len(unknown))
    size = min(_SURVEY_BATCH, -(-len(unknown) // (4 * cluster.capacity())))
    batches = [unknown[i : i + size] for i in range(0, len(unknown), size)]
    read, done = [], 0
    for batch, outcome in dispatch(cluster, survey, job, batches):
        read += [batch[0]._replace(error=FATAL)] if outcome is None else outcome
        done += len(batch)
        progress("reading", done, len(unknown))
    read.sort(key=lambda found: (found.ref.url, found.ref.path or "", found.ref.slot or 0))
    return [found for found in graphs if found.digest] + read


def _named_apart(graphs: list[Found]) -> list[Found]:
    """Put the source before each name that occurs twice, as briefly as tells them apart."""
    names = [found.name for found in graphs]
    for qualified in _short, _long:
        counts = Counter(names)
        clashes = [i for i, name in enumerate(names) if counts[name] > 1]
        if not clashes:
            break
        common = os.path.dirname(graphs[clashes[0]].ref.url)
        for i in clashes:
            while not graphs[i].ref.url.startswith(common + "/") and "/" in common:
                common = common.rpartition("/")[0]
        for i in clashes:
            names[i] = qualified(graphs[i], common + "/")
    if len(set(names)) < len(names):
        raise InputError(f"two graphs are named {Counter(names).most_common(1)[0][0]!r}")
    return [f if f.name == n else f._replace(name=n) for f, n in zip(graphs, names, strict=True)]


def _short(found: Found, common: str) -> str:
    whole_file = found.ref.kind == "file" and not found.ref.path
    return _long(found, common) if whole_file else f"{source_name(found.ref.url)}/{found.name}"


def _long(found: Found, common: str) -> str:
    place = found.ref.url.removeprefix(common)
    return place if found.ref.kind == "file" and not found.ref.path else f"{place}/{found.name}"
