"""From the bytes of an original to the bytes of the benchmark's file."""

import io
from collections import Counter
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp


def _rows(data: bytes) -> list[list[str]]:
    lines = data.decode().replace(",", " ").splitlines()
    return [words for line in lines if (words := line.split()) and not words[0].startswith("#")]


def _pairs(data: bytes) -> list[tuple[int, int]]:
    return [(int(u), int(v)) for u, v in _rows(data)]


def _arcs(data: bytes) -> list[tuple[int, int, int]]:
    """DIMACS as Dasdan writes it: ``a SOURCE TARGET WEIGHT TRANSIT_TIME``."""
    arcs = (words[1:4] for words in _rows(data) if words[0] == "a")
    return [(int(u), int(v), int(weight)) for u, v, weight in arcs]


def _npz(matrix: sp.csr_array) -> bytes:
    file = io.BytesIO()
    sp.save_npz(file, matrix.astype(np.min_scalar_type(matrix.max())))
    return file.getvalue()


def _unweighted(pairs: list[tuple[int, int]]) -> bytes:
    """Weight 1 for each distinct edge, no self-loops, and nodes numbered in order of their ids."""
    distinct = np.array(list({(u, v) for u, v in pairs if u != v}))
    ids, ends = np.unique(distinct, return_inverse=True)
    rows, cols = ends.reshape(-1, 2).T
    return _npz(sp.csr_array((np.ones(len(rows), int), (rows, cols)), shape=(len(ids), len(ids))))


def _sorted_pairs(data: bytes) -> bytes:
    return "".join(f"{u} {v}\n" for u, v in sorted(_pairs(data)) if u != v).encode()


def _dimacs_weighted(data: bytes) -> bytes:
    weights: Counter[tuple[int, int]] = Counter()
    for u, v, weight in _arcs(data):
        weights[u, v] += weight
    lines = (f"{u},{v},{weight}\n" for (u, v), weight in sorted(weights.items()) if u != v)
    return "".join(["source,target,weight\n", *lines]).encode()


def _lolib(data: bytes) -> bytes:
    """The number of nodes, then the matrix row by row. No order changes what the diagonal adds."""
    size, *entries = map(int, data.split())
    matrix = np.reshape(entries, (size, size))
    np.fill_diagonal(matrix, 0)
    return _npz(sp.csr_array(matrix))


CONVERSIONS: dict[str, Callable[[bytes], bytes]] = {
    "copy": lambda data: data,
    "sorted pairs": _sorted_pairs,
    "unweighted pairs": lambda data: _unweighted(_pairs(data)),
    "weighted dimacs": _dimacs_weighted,
    "unweighted dimacs": lambda data: _unweighted([(u, v) for u, v, _ in _arcs(data)]),
    "lolib": _lolib,
}
