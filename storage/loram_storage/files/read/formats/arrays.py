"""NumPy, SciPy and Matrix Market files."""

import io
import math
import tokenize
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram import Graph, InputError
from loram.graph import (
    Graphs,
    Parsed,
    check_size,
    coordinate_labels,
    finished,
    from_edges,
    named,
    names_p_values,
    refuse_nodes_first,
)
from loram.internal import Array, MissingGraph, ReadOptions
from loram_storage.files.read.failures import ZIP_ERRORS, damaged_on
from loram_storage.files.read.limits import check_bytes

# An .npy file's header is a Python literal, so a damaged one fails as Python source would.
_NPY_ERRORS = (ValueError, EOFError, SyntaxError, TypeError, OverflowError, tokenize.TokenError)
# SciPy indexes the arrays that it expects without looking whether they are there.
_SPARSE_ERRORS = (*ZIP_ERRORS, LookupError, TypeError, AttributeError, NotImplementedError)
_MATRIX_MARKET_ERRORS = (ValueError, OverflowError, RuntimeError, IndexError)


def read_npy(data: bytes, options: ReadOptions) -> Graphs:
    array = _load_array(data)
    refuse_nodes_first(array, "it")
    return dense_graphs(array, "", None, "NumPy", options)


def read_npz(data: bytes, options: ReadOptions) -> Graphs:
    """SciPy's sparse form, or any number of dense matrices. An array ``labels`` names the nodes."""
    with damaged_on(ZIP_ERRORS, "a NumPy archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    arrays = {name: _load_array(members.pop(name)) for name in list(members)}
    names = arrays.pop("labels", None)
    if names is not None and (names.ndim != 1 or names.dtype.kind == "V"):
        raise InputError(f"its array 'labels' must list the names, but has shape {names.shape}")
    labels = None if names is None else [str(name) for name in coordinate_labels(names)]

    if "format" in arrays and "shape" in arrays:
        with damaged_on(_SPARSE_ERRORS, "a sparse SciPy matrix"):
            check_size(int(arrays["shape"].max()), 0)
            matrix = sp.load_npz(io.BytesIO(data))
        return {"": sparse_graph(matrix, labels, "SciPy", options)}

    numeric = {name: x for name, x in arrays.items() if x.ndim in (2, 3) and x.dtype.kind in "biuf"}
    square = {name: x for name, x in numeric.items() if x.shape[-1] == x.shape[-2]}
    for name, array in arrays.items():
        if name in square or not square:
            refuse_nodes_first(array, f"its array {name!r}")
    square = {name: array for name, array in square.items() if not names_p_values(name)}
    if not square:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"none of its arrays is a square matrix of weights: {shapes}")
    graphs: Graphs = {}
    for name, array in square.items():
        part = f"/{name}" if len(square) > 1 else ""
        graphs |= dense_graphs(array, part, labels, "NumPy", options)
    return ignoring(graphs, named("array", [name for name in arrays if name not in square]))


def read_matrix_market(data: bytes, options: ReadOptions) -> Parsed:
    import scipy.io  # slow to import, and seldom needed

    with damaged_on(_MATRIX_MARKET_ERRORS, "Matrix Market"):
        rows, columns, entries = scipy.io.mminfo(io.BytesIO(data))[:3]
        check_size(max(rows, columns), 0)
        if entries > 2 * len(data):
            raise InputError(f"its header promises {entries:,} entries, which the file cannot hold")
        matrix = scipy.io.mmread(io.BytesIO(data.rstrip() + b"\n"), spmatrix=False)
    if sp.issparse(matrix):
        return sparse_graph(matrix, None, "Matrix Market", options)
    return _parsed(Graph(matrix), "Matrix Market", options)


def dense_graphs(
    array: Array, name: str, labels: list[str] | None, kind: str, options: ReadOptions
) -> Graphs:
    """The graph of a matrix under ``name``, or those of a stack under ``name/0`` and so on."""
    matrices = {name: array}
    if array.ndim == 3:
        matrices = {f"{name}/{i}": matrix for i, matrix in enumerate(array)}
    graphs: Graphs = {}
    for part, matrix in matrices.items():
        if options.nan != "error" and matrix.dtype.kind == "f" and not np.isnan(matrix).all():
            matrix = np.where(np.isnan(matrix), 0, matrix)
        try:
            graphs[part] = _parsed(Graph(matrix, labels), kind, options)
        except MissingGraph as missing:
            graphs[part] = missing
        except InputError as error:
            graphs[part] = InputError(f"matrix {part[1:]}: {error}" if part else str(error))
    return graphs


def sparse_graph(matrix: Any, labels: list[str] | None, kind: str, options: ReadOptions) -> Parsed:
    graph = Graph(matrix, labels)
    may_repeat_pairs = matrix.format == "coo" and graph.adjacency.nnz != matrix.nnz
    if may_repeat_pairs:
        src, dst = matrix.coords
        weights = matrix.data.astype(np.float64)
        graph = from_edges(matrix.shape[0], src, dst, weights, labels, options.repeats)
    return _parsed(graph, f"sparse {kind}", options)


def ignoring(graphs: Graphs, phrases: list[str]) -> Graphs:
    """The graphs of a file, with an account of the other arrays in it."""
    read = {name: parsed for name, parsed in graphs.items() if isinstance(parsed, Parsed)}
    return graphs | {name: replace(x, ignored=(*x.ignored, *phrases)) for name, x in read.items()}


def _load_array(data: bytes) -> Array:
    """Load an .npy file, after a look at its header."""
    stream = io.BytesIO(data)
    with damaged_on(_NPY_ERRORS, "a NumPy array"):
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.hasobject:
            raise InputError(
                "it holds pickled objects, which could run code; save an array of numbers"
            )
        check_bytes(math.prod(shape) * dtype.itemsize)
        return np.load(io.BytesIO(data), allow_pickle=False)


def _parsed(graph: Graph, kind: str, options: ReadOptions) -> Parsed:
    if options.source_column is not None:
        raise InputError(f"--source-column needs columns, and this is a {kind} matrix")
    return finished(Parsed(graph, f"a {kind} matrix"), options)
