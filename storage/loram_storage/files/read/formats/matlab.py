"""MATLAB's files of versions 5 to 7: square matrices, dense or sparse, and stacks.

A struct's fields count as variables. A cell array of text or a character matrix, with one entry a
node, names the nodes. Objects such as ``digraph`` and ``table`` are not read.

SciPy's reader trusts a file's types and sizes, and a damaged file ends its process. After a header,
a file is a row of elements, each a type, a size and that many bytes. An array is an element whose
bytes are more elements: its flags, its shape, its name, and then its content. MathWorks describes
this in "MAT-File Format".
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from loram.graph import Graphs, named
from loram.internal import Array, ReadOptions
from loram_storage.files.read.failures import NotAGraph, damaged_on
from loram_storage.files.read.formats import arrays
from loram_storage.files.read.limits import MAX_BYTES, check_bytes, check_depth

_HEADER_BYTES = 128
_LABEL_NAMES = ("labels", "names", "nodes", "nodenames", "node_names")
# The types of elements. 16 to 18 are text in UTF-8, 16 and 32, and 14 is an array.
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_TYPES |= {13: "u8", 14: "u1", 15: "u1", 16: "u1", 17: "u2", 18: "u4"}
_COMPRESSED = 15
# The classes of arrays, in the lowest byte of their flags.
_CELL = 1
_STRUCT = 2
_TEXT = 4
_SPARSE = 5
_NUMBERS = range(6, 16)
_LOGICAL_FLAG = 0x200
_COMPLEX_FLAG = 0x800


def read(data: bytes, options: ReadOptions) -> Graphs:
    byte_order = "<" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    variables: dict[str, Any] = {}
    size = 0
    errors = (ValueError, LookupError, TypeError, OverflowError, struct.error, zlib.error)
    with damaged_on(errors, "a MATLAB file"):
        for element in _elements(data[_HEADER_BYTES:], byte_order):
            size += element.nbytes
            check_bytes(size)
            variables.update(_variables(element, byte_order, "", depth=0))
    matrices = {name: x for name, x in variables.items() if getattr(x, "ndim", 0) in (2, 3)}
    # A scalar is a 1 × 1 matrix in MATLAB, but no graph.
    square = {name: x for name, x in matrices.items() if x.shape[0] == x.shape[1] > 1}
    if not square:
        raise NotAGraph(
            f"none of its variables {list(variables)[:12]} is a square matrix of real numbers; "
            "for a digraph G, save adjacency(G, 'weighted')"
        )

    used: set[str | None] = set(square)
    graphs: Graphs = {}
    for name, matrix in square.items():
        part = f"/{name}" if len(square) > 1 else ""
        labels_name = _labels_variable(variables, matrix.shape[0])
        labels = variables[labels_name] if labels_name else None
        used.add(labels_name)
        if sp.issparse(matrix):
            graphs[part] = arrays.sparse_graph(matrix, labels, "MATLAB", options)
        else:  # MATLAB stacks along the last axis
            stack = np.moveaxis(matrix, 2, 0) if matrix.ndim == 3 else matrix
            graphs |= arrays.dense_graphs(stack, part, labels, "MATLAB", options)
    return arrays.ignoring(graphs, named("variable", [x for x in variables if x not in used]))


def _elements(data: Any, byte_order: str) -> Iterator[Array]:
    """The numbers of each element. Those of an array are its bytes."""
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(byte_order + "II", data, position)
        start = position + 8
        position = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # a small element: type and size share a word, and the data is the next
            size, kind = divmod(kind, 1 << 16)
            position = start
            start -= 4
        dtype = np.dtype(byte_order + _TYPES[kind])
        numbers = np.frombuffer(data, dtype, size // dtype.itemsize, start)
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(numbers.data, MAX_BYTES + 1)
            check_bytes(len(unpacked))
            [numbers] = _elements(unpacked, byte_order)
        yield numbers.astype(numbers.dtype.newbyteorder("="), copy=False)


def _variables(array: Array, byte_order: str, name: str, depth: int) -> Iterator[tuple[str, Any]]:
    """An array as a matrix, a list of texts or None, or else a struct's fields as ``Problem.A``."""
    check_depth(depth)
    if not len(array):
        return
    flags, sizes, own_name, *content = _elements(array, byte_order)
    kind = flags[0] & 0xFF
    shape = tuple(sizes.tolist())
    name = name or own_name.tobytes().decode("latin-1")
    if flags[0] & _COMPLEX_FLAG:
        yield name, None
    elif kind in _NUMBERS:
        yield name, content[0].reshape(shape, order="F")
    elif kind == _SPARSE:
        rows, starts, values = content
        count = starts[-1]
        if flags[0] & _LOGICAL_FLAG and values.dtype.kind == "f":  # MATLAB calls its bytes doubles
            values = np.ones_like(rows)
        yield name, sp.csc_array((values[:count], rows[:count], starts), shape)
    elif kind == _TEXT:
        text = content[0].tobytes().decode(f"utf-{8 * content[0].itemsize}", "replace")
        yield name, [text[row :: shape[0]].rstrip() for row in range(min(shape[0], len(text)))]
    elif kind == _CELL:
        cells = [dict(_variables(x, byte_order, name, depth + 1)).get(name) for x in content]
        are_texts = all(isinstance(cell, list) and len(cell) == 1 for cell in cells)
        yield name, [text for cell in cells for text in cell or ()] if are_texts else None
    elif kind == _STRUCT and set(shape) == {1}:
        (width,), names, *fields = content
        for field_name, field in zip(names.view(f"S{width}"), fields, strict=True):
            yield from _variables(field, byte_order, f"{name}.{field_name.decode()}", depth + 1)


def _labels_variable(variables: dict[str, Any], node_count: int) -> str | None:
    """The variable that has one distinct string for each node, if only one can be meant."""
    texts = {name: value for name, value in variables.items() if isinstance(value, list)}
    fitting = [name for name, found in texts.items() if len(found) == len(set(found)) == node_count]
    for name in fitting:
        if name.rpartition(".")[2].lower() in _LABEL_NAMES:
            return name
    return fitting[0] if len(fitting) == 1 else None
