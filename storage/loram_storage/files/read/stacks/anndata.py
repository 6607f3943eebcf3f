"""What AnnData's layout says of a matrix: whether it is a graph, and what its nodes are called."""

import posixpath

import scipy.sparse as sp

from loram import InputError
from loram.graph import check_size, coordinate_labels
from loram_storage.files.read.stacks.model import LeftOut
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.files.read.stacks.tree import Tree

SPARSE = {"csr_matrix": sp.csr_array, "csc_matrix": sp.csc_array}

# The groups that hold graphs, and the tables that name their nodes.
_PAIRWISE = {"obsp": "obs", "varp": "var"}


def find_indexes(tree: Tree, path: str) -> tuple[str | None, str | None]:
    """The paths of what names a square matrix's rows and columns, if it is a part of AnnData."""
    group, name = posixpath.split(path)
    above, group_name = posixpath.split(group)
    if group_name in _PAIRWISE:
        index = _index_of(tree, above, _PAIRWISE[group_name])
        return index, index

    if name != "X" and group_name != "layers":
        return None, None
    rows = _index_of(tree, above if group_name in ("layers", "raw") else group, "obs")
    columns = _index_of(tree, above if group_name == "layers" else group, "var")
    if rows is None or columns is None:
        return None, None

    def have_the_same_names() -> bool:
        return set(read_index(tree.store, rows)) == set(read_index(tree.store, columns))

    if not tree.recall(["same names"], map(tree.stamp, [rows, columns]), have_the_same_names):
        raise LeftOut("a matrix of observations by variables, whose names differ")
    return rows, columns


def _index_of(tree: Tree, group: str, table_name: str) -> str | None:
    table_path = posixpath.join(group, table_name)
    table = tree.node(table_path)
    name = table.attributes.get("_index") if table else None
    if not isinstance(name, str) or ".." in name.split("/"):
        return None
    path = f"{table_path}/{name}"
    return None if tree.node(path) is None else path


def read_index(store: OpenStore, path: str) -> list[str]:
    """The names in an array, or in a group of categories or of values that may be missing."""
    document = store.document(path)
    if "shape" in document:
        names = store.values(path)
    elif document["attributes"].get("encoding-type") == "categorical":
        categories = read_index(store, f"{path}/categories")
        codes = store.values(f"{path}/codes").ravel()
        if codes.dtype.kind not in "iu" or ((codes < 0) | (codes >= len(categories))).any():
            raise InputError(f"a name is missing in the index {path}")
        return [categories[code] for code in codes]
    elif store.values(f"{path}/mask").any():
        raise InputError(f"a name is missing in the index {path}")
    else:
        names = store.values(f"{path}/values")
    return [str(label) for label in coordinate_labels(names.ravel())]


def read_sparse(store: OpenStore, path: str) -> sp.coo_array:
    attributes = store.document(path)["attributes"]
    shape = tuple(attributes["shape"])
    check_size(shape[0], store.array(f"{path}/data".lstrip("/")).size)
    parts = [store.values(posixpath.join(path, name)) for name in ("data", "indices", "indptr")]
    try:
        matrix = SPARSE[attributes["encoding-type"]](tuple(parts), shape=shape)
        # SciPy would write out of bounds on bad indices, and passes any indptr that ends in 0.
        matrix.check_format(full_check=True)
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("its indptr falls")
    except (ValueError, TypeError) as error:
        raise InputError(f"the sparse matrix is malformed: {error}") from None
    return matrix.tocoo()
