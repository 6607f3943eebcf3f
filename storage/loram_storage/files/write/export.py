"""Many results into a folder."""

import hashlib
import itertools
import re
from collections.abc import Iterable, Sequence

import pyarrow as pa

from loram import Result
from loram_storage.files.write.formats import rendered
from loram_storage.files.write.tables import as_csv
from loram_storage.io.location import Location, Url
from loram_storage.io.parallel import PACKS, ahead
from loram_storage.stores.results import Results, require_solved, results_by_pack

_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|index|.*\.(removed|order)")


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """A distinct, harmless file name for each graph, also where case is ignored."""
    stems, taken = {}, set()
    for name in names:
        stem = re.sub(r"^[.-]|[^\w.-]|\.$", "_", name).encode()[:120].decode(errors="ignore")
        if stem != name or _RESERVED.fullmatch(stem) or stem.casefold() in taken:
            stem = f"{stem.replace('.', '_')}-{hashlib.sha256(name.encode()).hexdigest()[:10]}"
        taken.add(stem.casefold())
        stems[name] = stem
    return stems


def export(
    results: Results, names: Sequence[str], folder: Url, parts: Sequence[str], kind: str,
    escape: bool,
) -> int:  # fmt: skip
    """Write ``stem.kind``, ``stem.removed.kind`` and ``stem.order.kind``, and an index of stems.

    Without ``names``, for every graph. Returns how many.
    """
    require_solved(results, names)
    every, to = file_stems(results), Location.of(folder)
    stems = {name: every[name] for name in names or results}

    def write(graphs: list[tuple[str, Result]]) -> None:
        files = {}
        for (name, result), what in itertools.product(graphs, parts):
            ending = "csv" if what == "order" and kind in ("graphml", "dot") else kind
            middle = "" if what == "dag" else f".{what}"
            files[f"{stems[name]}{middle}.{ending}"] = rendered(result, what, ending, escape)
        to.write_all(files)

    for _ in ahead(write, results_by_pack(results, stems), 1 if to.is_local else PACKS):
        pass
    index = pa.table({"name": list(stems), "stem": list(stems.values())})
    (to / "index.csv").write(as_csv(index, escape))
    return len(stems)
