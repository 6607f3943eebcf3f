"""``project_xarray``: from a labelled array of graphs to a labelled dataset of answers."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

import loram
from loram.constraints.names import require_known_names
from loram.dataset.chunks import COMPUTED, Projector
from loram.dataset.variables import (
    EDGE_VARIABLES,
    NODE_VARIABLES,
    dataset_attributes,
    free_name,
    node_coordinate,
)
from loram.errors import InputError, warn
from loram.graph.checks import Graph, sorted_csr
from loram.graph.data_arrays import refuse_dataset, refuse_p_values
from loram.graph.dimensions import UnclearDimensions, dimensions_text, node_axes
from loram.graph.labelled import MatchedNodes, coordinate_labels, match_nodes
from loram.options.documentation import lists_options
from loram.options.keywords import OptionKeywords
from loram.options.solver import Options, require_an_end, stored_options
from loram.projection import given_options
from loram.result.metrics import graph_or_dag

# The parts of a URL that may hold a secret: the user's name and password, and the query.
_CREDENTIALS = re.compile(r"(?<=://)[^/]*@|\?.*")


class _Stack(NamedTuple):
    """An array, its dimensions of sources and targets, and its nodes."""

    array: xr.DataArray
    ends: tuple[Hashable, Hashable]
    nodes: MatchedNodes

    @property
    def graph_dims(self) -> list[Hashable]:
        return [dim for dim in self.array.dims if dim not in self.ends]


@lists_options(Options)
def project_xarray(
    weights: xr.DataArray,
    truth: Any = None,
    *,
    source: Hashable | None = None,
    target: Hashable | None = None,
    options: Options | None = None,
    **changes: Unpack[OptionKeywords],
) -> xr.Dataset:
    """Find the nearest DAG to each graph of a labelled array, and label the answers alike.

    For an array that Dask holds, nothing is computed until it is asked for, and then chunk by
    chunk. A matrix that is all NaN is missing, and gives NaN in every variable.

    Parameters
    ----------
    weights : xarray.DataArray
        Two of its dimensions hold the sources and the targets, and any others count graphs.
    truth : xarray.DataArray or graph-like, optional
        True graphs to score the DAGs against, or one for all. An array is matched by its
        coordinates, and may lack some of the dimensions that count graphs.
    source, target : hashable, optional
        The dimensions of the sources and the targets, where their names do not say so.
    options : Options, optional
        All the options as one object. Keywords override its fields.
    **changes
        Any field of ``Options``, such as ``cost="absolute"`` or ``effort="fast"``.

    Returns
    -------
    xarray.Dataset
        It has the coordinates of ``weights``. For each edge there are ``weight``, ``dag``, ``cut``
        and ``status``; for each ``node`` there are ``position``, ``level``, ``earliest`` and
        ``latest``; and for each graph, ``cut_share`` and the other figures of a run's summary.

    Raises
    ------
    InputError
        If an array or an option cannot be used. For a bad graph, it is raised when that is
        computed, and gives its coordinates.

    Examples
    --------
    >>> import xarray as xr
    >>> import loram
    >>> coords = {"subject": ["s1", "s2"], "source": ["a", "b"], "target": ["a", "b"]}
    >>> weights = xr.DataArray([[[0, 2], [1, 0]], [[0, 3], [0, 0]]], coords)
    >>> answers = loram.project_xarray(weights)
    >>> answers["cut_share"].to_series().to_dict()
    {'s1': 0.2, 's2': 0.0}
    >>> answers["cut"].mean("subject").sel(source="b", target="a").item()
    0.5
    """
    options = given_options(options, changes)
    require_an_end(options)
    stack = _stack_of(weights, source, target)
    no_edges = np.zeros(0, np.int32)
    blank = sorted_csr(stack.nodes.count, no_edges, no_edges, np.zeros(0))
    require_known_names(Graph(blank, stack.nodes.as_text().labels), options)  # as chunks have them

    theirs = {*weights.dims, *weights.coords}
    node_dim = free_name("node", theirs)
    variables = _variables(stack, truth, options, node_dim)
    origin = weights.encoding.get("source")
    sources = [] if origin is None else [_CREDENTIALS.sub("", str(origin))]
    dataset = xr.Dataset(
        {free_name(name, theirs): variable for name, variable in variables.items()},
        # The coordinates' encodings would tie the dataset to the format of the input's store.
        weights.drop_encoding().coords,
        dataset_attributes(loram.__version__, stored_options(options), sources),
    )
    return dataset.assign_coords({node_dim: node_coordinate(stack.nodes)})


def _variables(
    stack: _Stack, truth: Any, options: Options, node_dim: str
) -> dict[str, xr.Variable]:
    """The dataset's variables, which are lazy if the weights or the truth are."""
    weights = stack.array.variable
    # A graph is named by its label or position along each dimension that counts graphs.
    labels = {dim: xr.Variable(dim, stack.array[dim].values) for dim in stack.graph_dims}
    others = list(labels.values())
    core_dims: list[tuple[Hashable, ...]] = [stack.ends] + [()] * len(labels)
    truth_nodes = None
    if truth is not None:
        try:
            true = _truth_stack(truth, stack)
            true_graphs = _along_graph_dims(true, stack)
            truth_nodes = _among_nodes(true, stack)
        except InputError as error:
            raise InputError(f"the truth: {error}") from None
        others.append(true_graphs)
        core_dims.append(true_graphs.dims[-2:])

    is_lazy = any(each.chunks is not None for each in (weights, *others))
    if is_lazy:
        weights = weights.chunk(dict.fromkeys(stack.ends, -1))
        chunks = {dim: weights.chunksizes[dim] for dim in stack.graph_dims}
        others = [each.chunk({dim: chunks.get(dim, -1) for dim in each.dims}) for each in others]

    own_dims: dict[str, tuple[Hashable, ...]] = dict.fromkeys(EDGE_VARIABLES, stack.ends)
    own_dims |= dict.fromkeys(NODE_VARIABLES, (node_dim,))
    computed = xr.apply_ufunc(
        Projector(options, stack.nodes, truth_nodes, tuple(labels), weights.size),
        weights,
        *others,
        input_core_dims=core_dims,
        output_core_dims=[own_dims.get(name, ()) for name in COMPUTED],
        keep_attrs=False,
        dask="parallelized",
        output_dtypes=[encoding.dtype for encoding in COMPUTED.values()],
        dask_gufunc_kwargs={"output_sizes": {node_dim: stack.nodes.count}},
    )

    attributes = {**EDGE_VARIABLES["weight"].attributes, **weights.attrs}
    variables = {"weight": xr.Variable(weights.dims, weights.data, attributes)}
    for (name, encoding), variable in zip(COMPUTED.items(), computed, strict=True):
        variable.attrs = dict(encoding.attributes)
        variable = xr.decode_cf(xr.Dataset({name: variable}))[name].variable
        variable = variable if is_lazy else variable.load()
        variables[name] = variable.transpose(*weights.dims) if name in EDGE_VARIABLES else variable
    return variables


def _stack_of(array: Any, source: Hashable | None, target: Hashable | None) -> _Stack:
    refuse_dataset(array)
    if not isinstance(array, xr.DataArray):
        raise InputError(
            f"project_xarray takes an xarray DataArray, not {type(array).__name__}; project_many "
            "takes other collections of graphs"
        )
    refuse_p_values(array.name)
    if array.dtype.kind not in "biuf":
        raise InputError(f"weights must be real numbers, not of type {array.dtype}")

    def labels_of(axis: int) -> list[Hashable] | None:
        dim = array.dims[axis]
        return coordinate_labels(array[dim].values) if dim in array.coords else None

    if source is None and target is None:
        try:
            row, column = node_axes([str(dim) for dim in array.dims], array.shape, labels_of)
        except UnclearDimensions as error:
            raise InputError(f"{error}; name them with source= and target=") from None
    elif source != target and source in array.dims and target in array.dims:
        row, column = array.get_axis_num((source, target))
    else:
        raise InputError(
            f"source and target must name two of the dimensions "
            f"{dimensions_text([str(dim) for dim in array.dims], array.shape)}, not {source!r} "
            f"and {target!r}"
        )
    shape = array.shape[row], array.shape[column]
    labels = labels_of(row), labels_of(column)
    return _Stack(array, (array.dims[row], array.dims[column]), match_nodes(shape, *labels, warn))


def _truth_stack(truth: Any, stack: _Stack) -> _Stack:
    refuse_dataset(truth)
    if not isinstance(truth, xr.DataArray):
        graph = graph_or_dag(truth, warn)
        nodes = replace(MatchedNodes.numbered(graph.adjacency.shape[0]), labels=graph.labels)
        matrix = xr.DataArray(graph.adjacency.astype(bool).toarray(), dims=stack.ends)
        return _Stack(matrix, stack.ends, nodes)
    has_the_same_ends = set(stack.ends) <= set(truth.dims)
    return _stack_of(truth, *(stack.ends if has_the_same_ends else (None, None)))


def _along_graph_dims(true: _Stack, stack: _Stack) -> xr.Variable:
    """The truths in the order of the graphs. They are NaN for a graph that has none."""
    weights = stack.array
    matrices = true.array.variable.transpose(..., *true.ends)
    own_ends = [free_name(f"true_{end}", weights.dims) for end in ("source", "target")]
    matrices = xr.Variable([*true.graph_dims, *own_ends], matrices.data)
    for dim in true.graph_dims:
        if dim in true.array.indexes and dim in weights.coords:
            ours = weights[dim]
            index = true.array.indexes[dim]
            if dim in weights.indexes and index.equals(weights.indexes[dim]):
                continue
            if not index.is_unique or not set(ours.dims) <= set(stack.graph_dims):
                raise InputError(f"its coordinate {dim!r} does not give each graph one truth")
            places = index.get_indexer(ours.values.ravel()).reshape(ours.shape)
            if (places < 0).all():
                raise InputError(f"its coordinate {dim!r} shares no value with that of the weights")
            found = xr.Variable(ours.dims, places)
            matrices = matrices.isel({dim: found}).where(found >= 0)
        elif dim not in stack.graph_dims or weights.sizes[dim] != matrices.sizes[dim]:
            raise InputError(f"the weights have no dimension {dim!r} of its length")
    return matrices.transpose(..., *own_ends)


def _among_nodes(true: _Stack, stack: _Stack) -> MatchedNodes:
    """The truth's nodes by the numbers of their namesakes. Those that have none follow the rest."""
    ours = stack.nodes
    theirs = true.nodes
    has_names = theirs.labels is not None or any(end in true.array.coords for end in true.ends)
    if not has_names:
        if not len(ours.of_row) == len(ours.of_column) == theirs.count:
            raise InputError(
                f"it has {theirs.count} nodes without labels, and the weights {ours.count}"
            )
        # As everywhere in xarray, an entry without labels belongs to the one in its place.
        return ours

    our_labels = node_coordinate(ours).tolist()
    number = {str(label): node for node, label in enumerate(our_labels)}
    their_names = [str(label) for label in node_coordinate(theirs).tolist()]
    only_theirs = [name for name in their_names if name not in number]
    if their_names and only_theirs == their_names:
        raise InputError(f"its nodes, such as {their_names[0]!r}, share no name with the weights'")
    number |= {name: ours.count + place for place, name in enumerate(only_theirs)}
    numbers = np.array([number[name] for name in their_names], np.int64)
    return MatchedNodes(
        count=ours.count + len(only_theirs),
        labels=(*our_labels, *only_theirs),
        of_row=numbers[theirs.of_row],
        of_column=numbers[theirs.of_column],
    )
