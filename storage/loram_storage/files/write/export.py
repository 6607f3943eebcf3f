"""Many results into a folder."""

import hashlib
import re
from collections.abc import Iterable, Sequence

import pyarrow as pa

from loram import Result
from loram_storage.files.write.formats import rendered
from loram_storage.files.write.ledger import INDEX, Ledger
from loram_storage.files.write.tables import as_csv
from loram_storage.io.guard import Guard
from loram_storage.io.location import Location
from loram_storage.io.parallel import PACKS, prefetch
from loram_storage.stores.results import Results, named_results, namesakes, require_solved

# What a file's name should not hold: anything but letters, digits and three signs, a start that
# hides the file or reads as a flag, and a final dot, which Windows drops.
_UNSAFE_CHARACTER = re.compile(r"[^\w.-]|^[.-]|\.$")
# Windows's devices, and the stems that would collide with the index or with another graph's parts.
_RESERVED_STEM = re.compile(
    r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?|index|.*\.(removed|order)", re.IGNORECASE
)
_MAX_STEM_BYTES = 120  # well within every file system's limit, with a digest and an ending
_DIGEST_LENGTH = 10


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A distinct, safe file name for each graph, also where case is ignored.

    It is the graph's own name if that will do, and otherwise ends in a digest of the name.
    """
    stems = {}
    taken = set()
    for name in names:
        safe = _UNSAFE_CHARACTER.sub("_", name)
        stem = safe.encode()[:_MAX_STEM_BYTES].decode(errors="ignore")
        if stem != name or _RESERVED_STEM.fullmatch(stem) or stem.casefold() in taken:
            digest = hashlib.sha256(name.encode()).hexdigest()[:_DIGEST_LENGTH]
            stem = f"{stem.replace('.', '_')}-{digest}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def export(
    results: Results,
    names: Sequence[str],
    folder: Location,
    guard: Guard,
    parts: Sequence[str],
    file_format: str,
    escape: bool,
) -> int:
    """Write files such as ``STEM.csv`` and ``STEM.removed.csv``, and an index of the stems.

    Without ``names``, it writes every graph, and removes the files of those that have no DAG now.
    Returns how many graphs it wrote.
    """
    require_solved(results, names)
    if names:
        # A graph has the same stem whether it is exported alone or with all the others.
        with_namesakes = file_stems(namesakes(results, names))
        stems = {name: with_namesakes[name] for name in names}
    else:
        stems = file_stems(results)

    # GraphML and DOT cannot hold a list of nodes, so the order then goes into a CSV file.
    formats = dict.fromkeys(parts, file_format)
    if file_format in ("graphml", "dot"):
        formats["order"] = "csv"

    def file_name(name: str, part: str) -> str:
        stem = stems[name] if part == "dag" else f"{stems[name]}.{part}"
        return f"{stem}.{formats[part]}"

    def write_pack(graphs: list[tuple[str, Result]]) -> None:
        files = {}
        for name, result in graphs:
            for part in parts:
                files[file_name(name, part)] = rendered(result, part, formats[part], escape)
        ledger.write(files)

    ledger = Ledger(folder, guard, origin=results._run.store.root.url)
    contents = {file_name(name, part): (name, part) for name in stems for part in parts}
    ledger.claim(contents | {INDEX: ("", "index")})
    packs = named_results(results, names or None)
    packs_at_once = 1 if folder.is_local else PACKS
    for _ in prefetch(write_pack, packs, packs_at_once):  # unlike thread_map, it holds few packs
        pass
    index = pa.table({"name": list(stems), "stem": list(stems.values())})
    ledger.write({INDEX: as_csv(index, escape)})
    if not names:
        ledger.remove_all_but({*stems, ""})
    ledger.save()
    return len(stems)
