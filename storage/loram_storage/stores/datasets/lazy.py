"""Datasets that read from the run only what is asked of them, through xarray's backend API."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from loram.internal import Array
from loram_storage.stores.datasets.layout import Layout, Variable


def open_lazily(layouts: Mapping[str, Layout]) -> xr.Dataset | xr.DataTree:
    """What ``xarray.open_zarr``, or for several groups ``open_datatree``, makes of the export."""
    if "" in layouts:
        return _dataset(layouts[""])
    return xr.DataTree.from_dict({path: _dataset(layout) for path, layout in layouts.items()})


def _dataset(layout: Layout) -> xr.Dataset:
    variables = {}
    for name, variable in layout.variables.items():
        data = indexing.LazilyIndexedArray(_LazyVariable(variable, layout.shape(variable)))
        parts = dict(zip(variable.dims, layout.part_shape(variable), strict=True))
        attributes = layout.cf_attributes(variable)
        variables[name] = xr.Variable(variable.dims, data, attributes, {"preferred_chunks": parts})
    encoded = xr.Dataset(variables, attrs=layout.attributes)
    try:
        # Times in nanoseconds stay so. Coarser ones may lie beyond the range of nanoseconds.
        return xr.decode_cf(encoded, decode_times=xr.coders.CFDatetimeCoder(time_unit="us"))
    except ValueError:  # as for a calendar that needs the package cftime
        return xr.decode_cf(encoded, decode_times=False)


class _LazyVariable(BackendArray):
    def __init__(self, variable: Variable, shape: tuple[int, ...]) -> None:
        self._variable = variable
        self.shape = shape
        self.dtype = variable.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> Array:
        """Read the box around a selection, and take the selection from it."""
        region = {}
        within: list[int | slice] = []
        for dim, size, part in zip(self._variable.dims, self.shape, key, strict=True):
            if isinstance(part, slice):
                start, stop, step = part.indices(size)
                region[dim] = slice(start, max(start, stop))
                within.append(slice(None, None, step))
            else:
                region[dim] = slice(part % size, part % size + 1)
                within.append(0)
        return np.asarray(self._variable.read(region)[tuple(within)], self.dtype)
