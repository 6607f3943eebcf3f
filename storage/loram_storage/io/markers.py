"""How to tell loram's own stores, without loading zarr."""

import json
from typing import Any

from loram_storage._errors import DamagedError
from loram_storage._location import Location

CORPUS, RESULTS = "loram-corpus", "loram-results"
MARKER = "zarr.json"
DAGS = "dags.zarr"  # the results store in an output folder


def root_attributes(root: Location) -> dict[str, Any]:
    """A zarr format 3 node's attributes; none if there is no such node."""
    data = (root / MARKER).read() if (root.info() or {}).get("type") == "directory" else None
    try:
        return dict(json.loads(data or b"{}").get("attributes") or {})
    except (ValueError, AttributeError, TypeError):
        raise DamagedError(f"{root / MARKER} is damaged: it is not zarr metadata") from None
