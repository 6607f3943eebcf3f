"""How to tell zarr stores, and loram's own among them, without loading zarr."""

import json
from typing import Any

from loram_storage.errors import DamagedError
from loram_storage.io.location import Location

CORPUS, RESULTS = "loram-corpus", "loram-results"
MARKER = "zarr.json"
ZARR_MARKERS = frozenset({MARKER, ".zgroup", ".zarray"})
DAGS = "dags.zarr"  # the results store in an output folder


def root_attributes(root: Location) -> dict[str, Any]:
    """A zarr format 3 node's attributes; none if there is no such node."""
    data = (root / MARKER).read() if not root.is_local or root.is_folder() else None
    try:
        return dict(json.loads(data or b"{}").get("attributes") or {})
    except (ValueError, AttributeError, TypeError):
        raise DamagedError(f"{root / MARKER} is damaged: it is not zarr metadata") from None
