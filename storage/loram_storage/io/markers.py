"""How to tell zarr stores, and loram's own among them, without loading zarr."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from loram_storage.errors import DamagedError
from loram_storage.io.location import Location

# What the attribute "format" says in each of loram's two kinds of store.
CORPUS = "loram-corpus"
RESULTS = "loram-results"

MARKER = "zarr.json"  # the metadata of a group or array in zarr format 3
ZARR_MARKERS = frozenset({MARKER, ".zgroup", ".zarray"})  # with those of format 2

# What loram keeps in an output folder.
DAGS = "dags.zarr"
DATASET = "dataset.zarr"
RUNS = "runs"
SUMMARY = "summary.parquet"
SUMMARY_CSV = "summary.csv"
TRIALS = "trials.parquet"
REPORT = "report.html"
RUN_FILES = SUMMARY, SUMMARY_CSV, TRIALS, REPORT
OUTPUT_NAMES = frozenset({DAGS, DATASET, RUNS, *RUN_FILES})

# Lists the groups and arrays of an export. It is a file and no attribute, since xarray copies
# attributes to whatever a user saves of the dataset.
EXPORT_MARKER = ".loram-export.json"
LEDGER = ".loram-files.json"  # lists the files that were exported to a folder


def root_attributes(root: Location) -> dict[str, Any]:
    """The attributes of a group or array in zarr format 3. They are empty if there is none."""
    if root.is_local and not root.is_folder():
        return {}
    content = (root / MARKER).read()
    if not content:
        return {}
    try:
        return {**(json.loads(content).get("attributes") or {})}
    except (ValueError, AttributeError, TypeError) as error:  # it, or its attributes, is no mapping
        raise DamagedError(f"{root / MARKER} is damaged: it is not zarr metadata") from error


def is_output_folder(folder: Location, children: Collection[str]) -> bool:
    """Whether its ``dags.zarr`` holds results, even damaged ones, and is no other zarr store."""
    if DAGS not in children:
        return False
    store = folder / DAGS
    held = set(store.children()) if store.is_folder() else set()
    if ZARR_MARKERS.isdisjoint(held):
        return True  # a run may be making it just now
    try:
        kind = root_attributes(store).get("format")
    except DamagedError:
        return True
    return kind == RESULTS or (kind is None and "receipts" in held)


def group_metadata(attributes: Mapping[str, Any] | None = None) -> bytes:
    """The content of a group's marker."""
    return canonical_json({"zarr_format": 3, "node_type": "group", "attributes": attributes or {}})


def canonical_json(value: Any) -> bytes:
    """The same bytes for equal values, so that they can be compared and digested."""
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()
