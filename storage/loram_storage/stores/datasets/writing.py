"""Writing datasets to a zarr store, a chunk at a time.

The marker comes first, the chunks next, and the metadata last, with the root's at the very end.
So an export that was interrupted is known as loram's, but no reader can open it.
"""

import itertools
import json
import logging
import math
import posixpath
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import zarr
from zarr.errors import ZarrUserWarning
from zarr.storage import MemoryStore

from loram import InputError
from loram_storage.io.location import PARTIAL, Location
from loram_storage.io.markers import EXPORT_MARKER, MARKER
from loram_storage.stores.datasets.layout import Layout, Region, Variable

logger = logging.getLogger(__name__)

# A part with more values than this is stored in several chunks.
_CHUNK_VALUES = 1 << 22


def write_layouts(layouts: Mapping[str, Layout], to: Location) -> None:
    """Write a group for each path, in place of nothing or of an earlier export."""
    # zarr encodes into memory, and the objects go to the store from there, with retries.
    encoded: dict[str, Any] = {}
    memory = MemoryStore(encoded)
    arrays = {path: _create_arrays(memory, path, layout) for path, layout in layouts.items()}
    with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
        zarr.consolidate_metadata(memory)  # zarr 3 has not specified it, but xarray expects it
    metadata = _drain(encoded)

    _claim(to, [posixpath.dirname(key) for key in metadata])
    for path, layout in layouts.items():
        logger.info("writing %s with the dimensions %s", to / path, dict(layout.sizes))
        for region, names in _parts(layout):
            for name in names:
                variable = layout.variables[name]
                selection = tuple(region[dim] for dim in variable.dims)
                arrays[path][name][selection] = variable.read(region)
            if encoded:  # zarr stores no chunk that is all fill values
                to.write_all(_drain(encoded))

    root = metadata.pop(MARKER)
    to.write_all(metadata)
    (to / MARKER).write(root)


def _drain(encoded: dict[str, Any]) -> dict[str, bytes]:
    objects = {key: buffer.to_bytes() for key, buffer in encoded.items()}
    encoded.clear()
    return objects


def _create_arrays(store: MemoryStore, path: str, layout: Layout) -> dict[str, Any]:
    group = zarr.create_group(store, path=path, attributes=dict(layout.attributes), zarr_format=3)
    arrays = {}
    for name, variable in layout.variables.items():
        arrays[name] = group.create_array(
            name,
            shape=layout.shape(variable),
            dtype=variable.dtype,
            chunks=_chunk_shape(layout, variable),
            fill_value=math.nan
            if variable.dtype.kind == "f"
            else variable.attributes.get("_FillValue"),
            dimension_names=variable.dims,
            attributes=layout.cf_attributes(variable),
        )
    return arrays


def _chunk_shape(layout: Layout, variable: Variable) -> tuple[int, ...]:
    """A part, or an even share of it along a dimension that is written whole."""
    shape = list(layout.part_shape(variable))
    whole = [axis for axis, dim in enumerate(variable.dims) if dim not in layout.steps]
    if whole:
        shares = math.ceil(math.prod(shape) / _CHUNK_VALUES)
        shape[whole[0]] = math.ceil(shape[whole[0]] / shares)
    return tuple(shape)


def _parts(layout: Layout) -> Iterator[tuple[Region, list[str]]]:
    """Regions, and the variables to write there. Those that are read together follow each other."""
    by_stepped_dims: dict[tuple[str, ...], list[str]] = {}
    for name, variable in layout.variables.items():
        stepped = tuple(dim for dim in layout.steps if dim in variable.dims)
        by_stepped_dims.setdefault(stepped, []).append(name)

    whole = {dim: slice(0, size) for dim, size in layout.sizes.items()}
    for dims, names in by_stepped_dims.items():
        along_dims = [range(0, layout.sizes[dim], layout.steps[dim]) for dim in dims]
        for starts in itertools.product(*along_dims):
            region = dict(whole)
            for dim, start in zip(dims, starts, strict=True):
                region[dim] = slice(start, min(start + layout.steps[dim], layout.sizes[dim]))
            yield region, names


def _claim(to: Location, paths: list[str]) -> None:
    """Empty the place of an earlier export, and note there the groups and arrays to come."""
    if to.is_file():
        raise InputError(
            f"{to} is a file; --zarr takes a new or empty folder, or an earlier export"
        )
    present = [name for name in to.children() if not name.startswith(PARTIAL)]
    if EXPORT_MARKER in present:
        _require_only_ours(to)
        (to / MARKER).delete()  # first, so that what is left no longer opens
        for name in present:
            if name not in (EXPORT_MARKER, MARKER):
                (to / name).delete()
    elif present:
        raise InputError(
            f"{to} holds {present[0]!r}, which loram did not export; --zarr takes a new or empty "
            "folder, or an earlier export"
        )
    (to / EXPORT_MARKER).write(json.dumps({"paths": sorted(paths)}).encode())


def _require_only_ours(to: Location) -> None:
    """Refuse an earlier export to which something was added, such as a variable."""
    try:
        paths = set(json.loads((to / EXPORT_MARKER).read() or b"")["paths"])
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{to / EXPORT_MARKER} is damaged, so loram cannot tell what it exported there; "
            "delete the store, or export to another place"
        ) from None
    groups = {posixpath.dirname(path) for path in paths}
    for group in sorted(groups):
        for name in (to / group if group else to).children():
            path = posixpath.join(group, name)
            if (
                path not in paths
                and name not in (MARKER, EXPORT_MARKER)
                and not name.startswith(PARTIAL)
            ):
                raise InputError(
                    f"{to} is an earlier export, but {path!r} was added to it; remove that, or "
                    "export to another place"
                )
