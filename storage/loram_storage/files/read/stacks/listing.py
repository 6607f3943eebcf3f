"""Find the stacks in a store and cut them into blocks, without reading any graph."""

import json
import posixpath
from collections import ChainMap
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from loram import InputError
from loram.graph import (
    HOLDS_P_VALUES,
    UnclearDimensions,
    coordinate_labels,
    dimensions_text,
    names_p_values,
    node_axes,
    nodes_first,
    second_spellings,
)
from loram.internal import ReadOptions
from loram_storage.files.read.failures import placed
from loram_storage.files.read.stacks import anndata
from loram_storage.files.read.stacks.blocks import block_shape, chunks_by_block
from loram_storage.files.read.stacks.coordinates import (
    auxiliary_names,
    find_coordinates,
    graph_coordinate,
    node_coordinate,
    require_distinct,
)
from loram_storage.files.read.stacks.model import LeftOut, check_graph_count
from loram_storage.files.read.stacks.store import OpenStore
from loram_storage.files.read.stacks.tree import Node, Objects, Tree, joint_stamp, store_root
from loram_storage.io.location import Location
from loram_storage.io.markers import CORPUS, EXPORT_MARKER, RESULTS
from loram_storage.io.parallel import thread_map
from loram_storage.stores.stacks import Block, Stack, store_name


@dataclass
class StoreListing:
    """What one store holds."""

    stacks: list[Stack] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)  # what, and why it is no graph
    has_chunks: dict[str, bool] = field(default_factory=dict)  # by the place of each stack
    # What spares the next listing from reading again. It may be merged with other stores'.
    remembered: dict[str, str] = field(default_factory=dict)


def list_store(
    where: Location, prefix: str, options: ReadOptions, remembered: Mapping[str, str] | None = None
) -> StoreListing:
    """List a store, a part of one, or a zip archive of one. ``prefix`` starts every graph's name.

    ``remembered`` comes from earlier listings.
    """
    about = where.info()
    is_zip = about is not None and about["type"] == "file"
    files = {"": about} if about and is_zip else where.everything()
    root = where if is_zip else store_root(where)
    within = where.url.removeprefix(root.url).strip("/")

    with OpenStore(root, is_zip) as store:
        try:
            tree = Tree(store, within, files, remembered or {})
            return _Lister(tree, where.url, prefix, options).listing()
        except InputError as error:
            raise placed(error, where) from None


class _Lister:
    """One walk through a store. Paths run from the store's root."""

    def __init__(self, tree: Tree, url: str, prefix: str, options: ReadOptions) -> None:
        self._tree = tree
        self._url = url
        self._prefix = prefix
        self._options = options
        self._found = StoreListing(remembered=tree.remembered)

    def listing(self) -> StoreListing:
        top = self._tree.node(self._tree.within)
        if top is None or top.error:
            raise InputError(f"it cannot be read as zarr: {top.error if top else 'no metadata'}")
        if top.attributes.get("format") in (CORPUS, RESULTS):
            raise InputError("it is a zipped store of loram's own; unpack it")
        for path, node in self._leaves(self._tree.within, top):
            inner = self._inner(path)
            try:
                self._add(path, node)
                self._found.has_chunks[self._place(inner)] = bool(self._tree.objects_below(path))
            except LeftOut as what:
                self._skip(inner, str(what))
            except InputError as error:
                raise InputError(f"{inner}: {error}" if inner else str(error)) from None
        for inner, why in self._tree.strays.items():
            self._skip(inner, f"{why}; pass it by itself")
        check_graph_count(sum(stack.count for stack in self._found.stacks), "it")
        return self._found

    def _inner(self, path: str) -> str:
        """A path from the part of the store that the user named."""
        return path.removeprefix(self._tree.within).strip("/")

    def _place(self, inner: str) -> str:
        return f"{self._url}/{inner}".rstrip("/")

    def _skip(self, inner: str, why: str) -> None:
        self._found.skipped.append((self._place(inner), why))

    def _leaves(self, path: str, node: Node) -> Iterator[tuple[str, Node]]:
        """All that may be a graph: whatever is neither a plain group nor a coordinate."""
        encoding = str(node.attributes.get("encoding-type"))
        is_one_thing = encoding in (*anndata.SPARSE, "dataframe") or "geff" in node.attributes
        if node.error or node.shape is not None or is_one_thing or self._is_inner_export(path):
            yield path, node
            return

        paths = self._tree.children(path)
        store = self._tree.store
        is_remote = not (store.is_zip or store.root.is_local)
        members = thread_map(self._tree.node, paths) if is_remote else map(self._tree.node, paths)
        children = {child: member for child, member in zip(paths, members, strict=True) if member}
        auxiliary = set(auxiliary_names(node))
        bounds: set[str] = set()  # the limits of a coordinate's cells, by the CF conventions
        for member in children.values():
            auxiliary.update(auxiliary_names(member))
            bounds |= {str(member.attributes.get(key, "")) for key in ("bounds", "climatology")}
        for child, member in children.items():
            name = posixpath.basename(child)
            if member.dims is not None and (member.dims == [name] or name in auxiliary):
                continue  # a coordinate
            if name in bounds:
                self._skip(self._inner(child), "the bounds of a coordinate")
            else:
                yield from self._leaves(child, member)

    def _is_inner_export(self, path: str) -> bool:
        """Projecting it would give each night's export the last one's variables too."""
        return path != self._tree.within and EXPORT_MARKER in self._tree.chunk_objects(path)

    def _add(self, path: str, node: Node) -> None:
        if node.error:
            raise LeftOut(f"not usable: {node.error}")
        if self._is_inner_export(path):
            raise LeftOut("an export of loram")
        if node.shape is not None:
            self._add_array(path, node)
        elif "geff" in node.attributes:
            self._add_geff(path)
        elif node.attributes["encoding-type"] == "dataframe":
            raise LeftOut("a table")
        else:
            self._add_sparse(path, node)

    def _bare_stack(self, path: str, kind: Any, shape: tuple[int, ...]) -> Stack:
        inner = self._inner(path)
        labels = (self._tree.node(path) or Node()).attributes.get("labels")
        return Stack(
            url=self._url,
            path=inner,
            within=self._tree.within,
            is_zipped=self._tree.store.is_zip,
            zarr_format=self._tree.store.zarr_format,
            name=self._prefix + (inner or store_name(self._url)),
            kind=kind,
            shape=shape,
            labels=tuple(map(str, labels)) if isinstance(labels, list) else None,
            is_transposed=self._options.transpose,
        )

    def _length(self, path: str, member: str) -> int:
        """The length of an array in a group, or 0. Reading the graph tells what is amiss."""
        node = self._tree.node(posixpath.join(path, member))
        return node.shape[0] if node and node.shape else 0

    def _add_geff(self, path: str) -> None:
        nodes = self._length(path, "nodes/ids")
        stack = self._bare_stack(path, "geff", (nodes, nodes))
        properties = []
        for group in self._tree.children(posixpath.join(path, "edges/props")):
            values = self._tree.node(f"{group}/values")
            if values and len(values.shape or ()) == 1:  # a vector for each edge is no weight
                properties.append(group)
        masked = [group for group in properties if self._tree.node(f"{group}/missing")]
        stack = replace(
            stack,
            edges=self._length(path, "edges/ids"),
            properties=tuple(map(posixpath.basename, properties)),
            masked_properties=tuple(map(posixpath.basename, masked)),
        )
        self._add_single(stack)

    def _add_sparse(self, path: str, node: Node) -> None:
        shape = node.attributes.get("shape")
        is_matrix = isinstance(shape, list) and [type(size) for size in shape] == [int, int]
        if not shape or not is_matrix or shape[0] != shape[1]:
            raise LeftOut(f"a sparse matrix with shape {shape}")
        stack = self._bare_stack(path, "sparse", tuple(shape))
        stack = replace(stack, edges=self._length(path, "data"))
        self._add_matrix(stack)

    def _add_matrix(self, stack: Stack) -> None:
        if stack.labels is None:
            rows, columns = anndata.find_indexes(self._tree, stack.path_from_root)
            stack = replace(stack, row_names=rows, column_names=columns)
        self._add_single(stack)

    def _add_single(self, stack: Stack) -> None:
        """Add a stack of one graph, which depends on all of its objects."""
        paths = [stack.path_from_root, *filter(None, [stack.row_names, stack.column_names])]
        stamp = joint_stamp([stack.to_json(), *map(self._tree.stamp, paths)])
        objects = dict(ChainMap(*map(self._tree.objects_below, paths)))
        self._found.stacks.append(stack)
        self._found.blocks.append(Block(stack, (), stamp, objects))

    def _add_array(self, path: str, node: Node) -> None:
        shape = tuple(node.shape or ())
        is_square = len(shape) >= 2 and shape[-1] == shape[-2]
        if not node.is_numeric or len(shape) < 2 or not (is_square or node.dims):
            cause = nodes_first(shape) if node.is_numeric else None
            what = f"an array of {node.dtype} with shape {shape}"
            raise LeftOut(f"{what}, {cause}" if cause else what)
        if names_p_values(posixpath.basename(path)):
            raise LeftOut(f"an array that {HOLDS_P_VALUES}")
        stack = self._bare_stack(path, "dense", shape)
        stack = replace(stack, source_axis=len(shape) - 2, target_axis=len(shape) - 1)
        if node.dims is None and len(shape) == 2:
            self._add_matrix(stack)
            return

        coordinate_paths = {}
        if node.dims is not None:
            warnings: list[str] = []
            coordinate_paths = find_coordinates(self._tree, path, node, warnings.append)
            stack = replace(stack, warnings=tuple(warnings))
            stack = self._with_node_axes(stack, node.dims, coordinate_paths)
        check_graph_count(stack.count, "it")
        chunks = [node.chunks[axis] for axis in stack.graph_axes]
        labels = stack.dims and self._labels(stack.dims[stack.source_axis], coordinate_paths)
        stack = replace(stack, label_letters=len("".join(map(str, labels or stack.labels or ()))))
        shape_of_block = block_shape(stack.graph_shape, chunks, stack.values_of_graph)
        stack = replace(stack, block_shape=shape_of_block)
        stack, digests = self._with_coordinates(stack, coordinate_paths)
        if self._options.names == "merge":
            names = [str(label) for label in stack.matched_nodes().labels or ()]
            stack = replace(stack, merged_names=second_spellings(names))
        self._found.stacks.append(stack)
        self._found.blocks += self._blocks(stack, node, digests)

    def _labels(self, name: str, paths: dict[str, str]) -> list[Hashable] | None:
        if name not in paths:
            return None
        return coordinate_labels(node_coordinate(self._tree, name, paths[name], 0).array())

    def _with_node_axes(self, stack: Stack, dims: list[str], paths: dict[str, str]) -> Stack:
        options = self._options
        chosen = None
        if options.source_column is not None and options.target_column is not None:
            chosen = options.source_column, options.target_column
        described = f"an array with the dimensions {dimensions_text(dims, stack.shape)}"
        try:
            axes = node_axes(dims, stack.shape, lambda x: self._labels(dims[x], paths), chosen)
        except UnclearDimensions:
            raise LeftOut(
                f"{described}; if it holds graphs, name the two dimensions of the nodes with "
                "--source-column and --target-column"
            ) from None
        is_square = stack.shape[axes.source] == stack.shape[axes.target]
        if not is_square and not (dims[axes.source] in paths and dims[axes.target] in paths):
            raise LeftOut(
                f"{described}, whose {dims[axes.source]!r} and {dims[axes.target]!r} differ in "
                "length and do not both have a coordinate to be matched by"
            )
        return replace(stack, dims=tuple(dims), source_axis=axes.source, target_axis=axes.target)

    def _with_coordinates(
        self, stack: Stack, paths: dict[str, str]
    ) -> tuple[Stack, dict[str, list[str]]]:
        """The stack with its coordinates, and the digests of those along the graph axes."""
        dims = list(stack.dims or ())
        spans = dict(zip(stack.graph_axes, stack.block_shape, strict=True))
        found = []
        digests = {}
        for name, path in paths.items():
            node = self._tree.node(path)
            assert node is not None and node.dims is not None
            axes = tuple(dims.index(dim) for dim in node.dims)
            if all(axis in spans for axis in axes):
                step = spans[axes[0]] if axes else 1
                coordinate, digests[name] = graph_coordinate(self._tree, name, path, axes, step)
                found.append(coordinate)
                if self._options.name_by == "coordinates" and name in dims:
                    require_distinct(self._tree, path)
            elif len(axes) == 1:
                found.append(node_coordinate(self._tree, name, path, axes[0]))
        left_out = tuple(sorted(paths.keys() - {each.name for each in found}))
        return replace(stack, coordinates=tuple(found), left_out=left_out), digests

    def _blocks(self, stack: Stack, node: Node, digests: dict[str, list[str]]) -> list[Block]:
        path = stack.path_from_root
        chunks = chunks_by_block(stack, node, self._tree.chunk_objects(path))
        # Appending rewrites a coordinate's last chunk, so those only have to be there.
        of_coordinates: Objects = {}
        for coordinate in stack.graph_coordinates:
            of_coordinates |= dict.fromkeys(self._tree.objects_below(coordinate.path))
        # The lengths of the graph axes are left out, so that appending changes no old block.
        layout = asdict(replace(stack, shape=stack.matrix_shape))
        of_layout = joint_stamp([json.dumps(layout), node.encoding])
        spans = dict(zip(stack.graph_axes, stack.block_shape, strict=True))

        blocks = []
        for start in stack.block_starts():
            block = Block(stack, start)
            region = block.region
            own = chunks.get(start, {})
            parts = [of_layout, repr(region), *own, *own.values()]
            for coordinate in stack.graph_coordinates:
                axis = coordinate.axes[0] if coordinate.axes else None
                number = 0 if axis is None else region[axis].start // spans[axis]
                parts.append(digests[coordinate.name][number])
            by_key = {posixpath.join(path, key): stamp for key, stamp in own.items()}
            objects = ChainMap(by_key, of_coordinates)
            blocks.append(Block(stack, start, joint_stamp(parts), objects))
        return blocks
