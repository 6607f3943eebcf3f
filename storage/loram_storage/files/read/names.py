"""Node names from cells. They are text, whatever they look like."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

from loram import InputError
from loram_storage.files.formulas import unescaped
from loram_storage.files.read.grid import Grid
from loram_storage.files.read_options import ReadOptions


def names(cells: pa.Array, place: Callable[[int], str], what: str) -> pa.Array:
    if pa.types.is_floating(cells.type) and (pc.max(pc.abs(cells)).as_py() or 0) > 2**53:
        raise InputError(f"the {what}s are stored as floats, which lose digits; store them as text")
    text = cells.cast(pa.large_string()).fill_null("")
    missing = pc.index(text, "").as_py()
    if missing >= 0:
        raise InputError(f"{place(missing)}: the {what} is missing")
    return text


def as_labels(text: pa.Array, grid: Grid, options: ReadOptions) -> list[str]:
    """Distinct names, without the escape that only delimited text carries."""
    return list((unescaped(text) if options.escape and grid.unit == "line" else text).to_pylist())
