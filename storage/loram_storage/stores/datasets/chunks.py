"""Layouts as the objects of a zarr 3 store: their metadata, and the chunks of each cell."""

import itertools
import json
import math
import posixpath
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from loram_storage.io.arrays import QUICK_ON_ZEROS, ArrayFormat, chunk_key
from loram_storage.io.markers import MARKER
from loram_storage.io.stamps import digest
from loram_storage.stores.datasets.layout import Cell, DatasetLayout, Variable

# A cell with more values than this is stored in several chunks.
_CHUNK_VALUES = 1 << 22


class Part(NamedTuple):
    """The variables of a group that have the same stepped dimensions, in one cell."""

    path: str
    cell: Cell
    names: tuple[str, ...]
    values: int  # at most, in all those variables
    stamp: str  # changes whenever its chunks may


def parts_of(layouts: Mapping[str, DatasetLayout], version: str) -> Iterator[Part]:
    """All the parts of some groups, as the given version of loram writes them."""
    for path, layout in layouts.items():
        by_stepped_dims: dict[tuple[str, ...], dict[str, Variable]] = {}
        for name, variable in layout.variables.items():
            stepped = tuple(dim for dim in layout.steps if dim in variable.dims)
            by_stepped_dims.setdefault(stepped, {})[name] = variable

        for dims, variables in by_stepped_dims.items():
            forms = [
                (name, each.dims, each.encoding, _format(layout, each).chunk_shape)
                for name, each in variables.items()
            ]
            form = digest(ascii([version, path, forms]).encode())
            values = sum(math.prod(layout.cell_shape(each)) for each in variables.values())
            for cell in layout.cells({dim: slice(0, layout.sizes[dim]) for dim in dims}):
                stamp = digest(ascii([form, cell, layout.stamp(cell)]).encode())
                yield Part(path, cell, tuple(variables), values, stamp)


def metadata_of(
    layouts: Mapping[str, DatasetLayout], attributes: Mapping[str, Any]
) -> dict[str, bytes]:
    """The metadata of every group and array, by its key. The root's holds all the others too."""
    root = {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}
    nodes = {}
    for path, layout in layouts.items():
        names = path.split("/") if path else []
        for depth in range(1, len(names) + 1):
            nodes["/".join(names[:depth])] = (
                root if depth == len(names) else root | {"attributes": {}}
            )
        for name, variable in layout.variables.items():
            further = {
                "dimension_names": variable.dims,
                "attributes": layout.cf_attributes(variable),
            }
            nodes[posixpath.join(path, name)] = _format(layout, variable).metadata() | further
    # zarr 3 has not specified this, but xarray expects it.
    consolidated = {
        "kind": "inline",
        "must_understand": False,
        "metadata": dict(sorted(nodes.items())),
    }
    nodes[""] = root | {"consolidated_metadata": consolidated}
    return {posixpath.join(path, MARKER): json.dumps(node).encode() for path, node in nodes.items()}


def chunk_keys(layout: DatasetLayout, part: Part) -> Iterator[str]:
    for name in part.names:
        for key, _ in _chunks_of(layout, part, name):
            yield key


def encoded_chunks(layout: DatasetLayout, part: Part) -> dict[str, bytes]:
    """A part's chunks by their keys."""
    chunks = {}
    for name in part.names:
        variable = layout.variables[name]
        values = np.asarray(variable.read(part.cell))
        stored = _format(layout, variable)
        for key, within in _chunks_of(layout, part, name):
            chunks[key] = stored.encoded(np.asarray(values[within]))
    return chunks


def _chunks_of(
    layout: DatasetLayout, part: Part, name: str
) -> Iterator[tuple[str, tuple[slice, ...]]]:
    """The key of each chunk of a variable in a part, and its place within the cell."""
    variable = layout.variables[name]
    along_dims = []
    for dim, span in zip(variable.dims, _format(layout, variable).chunk_shape, strict=True):
        held = part.cell.get(dim, slice(0, layout.sizes[dim]))
        starts = range(0, held.stop - held.start, span)
        along_dims.append([((held.start + at) // span, slice(at, at + span)) for at in starts])
    for places in itertools.product(*along_dims):
        key = chunk_key([index for index, _ in places])
        yield posixpath.join(part.path, name, key), tuple(within for _, within in places)


def _format(layout: DatasetLayout, variable: Variable) -> ArrayFormat:
    """A chunk is a cell, or an even share of it along a dimension that is not stepped."""
    shape = list(layout.cell_shape(variable))
    whole = [axis for axis, dim in enumerate(variable.dims) if dim not in layout.steps]
    if whole:
        shares = math.ceil(math.prod(shape) / _CHUNK_VALUES)
        shape[whole[0]] = math.ceil(shape[whole[0]] / shares)
    encoding = variable.encoding
    stored = ArrayFormat(layout.shape(variable), shape, encoding.dtype, encoding.absent or 0)
    is_weights = encoding.dtype.kind == "f" and len(shape) > 2
    return stored._replace(level=QUICK_ON_ZEROS) if is_weights else stored
