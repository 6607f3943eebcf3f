"""xarray's ``DataArray`` as one graph or a stack of them. xarray is not imported here."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from loram.core.array import Array
from loram.errors import InputError
from loram.graph.dimensions import NodeAxes, UnclearDimensions, dimensions_text, node_axes
from loram.graph.edge_list import Warn
from loram.graph.frames import is_a
from loram.graph.labelled import MatchedNodes, coordinate_labels, match_nodes
from loram.graph.reading.vocabulary import HOLDS_P_VALUES, names_p_values

# A lazy stack is loaded about this many entries at a time.
_LOADED_ENTRIES = 1 << 24


def is_data_array(thing: Any) -> bool:
    return is_a(thing, "xarray", "DataArray")


def refuse_dataset(thing: Any) -> None:
    """A ``Dataset`` would otherwise pass for a mapping of graphs."""
    if is_a(thing, "xarray", "Dataset"):
        names = [str(name) for name in thing.data_vars][:12]
        raise InputError(f"a Dataset is no graph; choose one of its variables {names}")


def refuse_p_values(name: Hashable) -> None:
    if names_p_values(str(name)):
        raise InputError(f"the array {name!r} {HOLDS_P_VALUES}; rename it if it holds others")


def _nodes_of(array: Any, warn: Warn) -> tuple[NodeAxes, MatchedNodes]:
    refuse_p_values(array.name)
    dims = [str(name) for name in array.dims]

    def labels_of(axis: int) -> list[Hashable] | None:
        name = array.dims[axis]
        return coordinate_labels(array.coords[name].values) if name in array.coords else None

    try:
        axes = node_axes(dims, array.shape, labels_of)
    except UnclearDimensions as error:
        raise InputError(f"{error}; rename two of them to source and target") from None
    shape = array.shape[axes.source], array.shape[axes.target]
    return axes, match_nodes(shape, labels_of(axes.source), labels_of(axes.target), warn)


def matrix_of(array: Any, warn: Warn) -> tuple[Array, NodeAxes, MatchedNodes]:
    """The entries of a two-dimensional ``DataArray``, with a row for each source."""
    if array.ndim > 2:
        raise InputError(
            f"a DataArray with the dimensions {dimensions_text(array.dims, array.shape)} holds "
            "many graphs; select one, or give it to project_many or consensus"
        )
    axes, nodes = _nodes_of(array, warn)
    return np.transpose(array.values, axes), axes, nodes


def matrices_of_stack(array: Any, warn: Warn) -> Iterator[tuple[Array, MatchedNodes]]:
    """Each matrix of a stacked ``DataArray``. The last of its graph dimensions varies fastest."""
    axes, nodes = _nodes_of(array, warn)
    graph_axes = [axis for axis in range(array.ndim) if axis not in axes]
    first_axis = graph_axes[0]
    length = array.shape[first_axis]
    step = max(1, _LOADED_ENTRIES * length // max(array.size, 1))

    for start in range(0, length, step):
        loaded = array.isel({array.dims[first_axis]: slice(start, start + step)}).values
        loaded = np.transpose(loaded, (*graph_axes, *axes))
        for position in np.ndindex(loaded.shape[:-2]):
            yield loaded[position], nodes
