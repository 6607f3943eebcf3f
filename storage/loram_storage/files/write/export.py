"""Many results into a folder."""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence

import pyarrow as pa

from loram import Result
from loram_storage._location import Location
from loram_storage._writers.formats import rendered
from loram_storage._writers.tables import as_csv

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
    results: Mapping[str, Result], stems: Mapping[str, str], to: Location, parts: Sequence[str],
    kind: str, escape: bool,
) -> None:  # fmt: skip
    """Write ``stem.kind``, ``stem.removed.kind`` and ``stem.order.kind``, and an index of stems."""
    for name, stem in stems.items():
        result, files = results[name], {}
        for what in parts:
            ending = "csv" if what == "order" and kind in ("graphml", "dot") else kind
            middle = "" if what == "dag" else f".{what}"
            files[f"{stem}{middle}.{ending}"] = rendered(result, what, ending, escape)
        to.write_all(files)
    index = pa.table({"name": list(stems), "stem": list(stems.values())})
    (to / "index.csv").write(as_csv(index, escape))
