"""Which two dimensions of a labelled array hold the sources and the targets.

Their names decide, as in a table's header. Where the names say nothing, two dimensions with the
same labels are the nodes, or else the last two, and the earlier of them holds the sources.
"""

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from loram.errors import InputError
from loram.graph.checks import label_set
from loram.graph.columns import edge_columns, find_column
from loram.graph.edge_list import Warn
from loram.graph.vocabulary import CLEAR, SOURCE, TARGET, roles, words

# A longer dimension is taken to count graphs, so its labels are not fetched for a comparison.
_MAX_COMPARED_LABELS = 100_000

# In a header these words are too common to mean an end, but among dimensions they do.
_SHORT_WORDS = {"in": "input", "out": "output"}

LabelsOf = Callable[[int], Sequence[Hashable] | None]
Pair = tuple[int, int]


class NodeAxes(NamedTuple):
    """The axes of an array along which the sources and the targets run."""

    source: int
    target: int
    by_position: bool = False  # whether row i and column i are one node, whatever their labels


class UnclearDimensions(InputError):
    """Nothing says which two dimensions are the nodes. The caller adds the way out."""


def node_axes(
    dims: Sequence[str],
    shape: Sequence[int],
    labels_of: LabelsOf,
    warn: Warn,
    chosen: tuple[str, str] | None = None,
) -> NodeAxes:
    """The two node axes. ``labels_of`` gives an axis's coordinate, if it has one.

    ``chosen`` are the user's names for the source and the target.
    """
    if chosen is not None:
        source = find_column(dims, chosen[0])
        target = find_column(dims, chosen[1])
        if source is not None and target is not None and source != target:
            return NodeAxes(source, target)

    axes = _by_names(dims) or _by_labels_and_sizes(dims, shape, labels_of, warn)
    if chosen is not None:
        # The options may be meant for the tables that are read in the same run.
        warn(
            f"{chosen[0]!r} and {chosen[1]!r} are not two of the dimensions "
            f"{dimensions_text(dims, shape)}, so edges run from {dims[axes.source]!r} to "
            f"{dims[axes.target]!r}"
        )
    return axes


def dimensions_text(dims: Sequence[str], shape: Sequence[int]) -> str:
    """Dimensions as xarray shows them: ``(patient: 40, source: 5, target: 5)``."""
    sized = [f"{name}: {size}" for name, size in zip(dims, shape, strict=True)]
    return f"({', '.join(sized)})"


def _spelt_out(name: str) -> str:
    return "_".join(_SHORT_WORDS.get(word, word) for word in words(name))


def _by_names(dims: Sequence[str]) -> NodeAxes | None:
    columns = edge_columns(dims) or edge_columns([_spelt_out(name) for name in dims])
    if columns is None:
        return None
    return NodeAxes(columns.source, columns.target)


def _side(name: str) -> int | None:
    """The end that a name stands for by itself, as ``regulator`` does for the source."""
    sides = {role.side for role in roles(name) if role.family < CLEAR}
    return sides.pop() if len(sides) == 1 else None


def _by_labels_and_sizes(
    dims: Sequence[str], shape: Sequence[int], labels_of: LabelsOf, warn: Warn
) -> NodeAxes:
    unclear = UnclearDimensions(
        f"cannot tell which of the dimensions {dimensions_text(dims, shape)} hold the sources "
        "and the targets"
    )
    pairs = _likeliest_pairs(dims, shape, labels_of)
    last_two = (len(dims) - 2, len(dims) - 1)
    if len(pairs) > 1 and len(dims) == 3 and last_two in pairs:
        warn(
            f"more than two of the dimensions {dimensions_text(dims, shape)} could hold the "
            "nodes, so the last two do; name two of them source and target (in files, pass "
            "--source-column and --target-column)"
        )
        pairs = [last_two]
    if not pairs and len(dims) in (2, 3) and shape[-2] == shape[-1]:
        warn(
            f"the dimensions {dims[-2]!r} and {dims[-1]!r} have different labels, so the matrix is "
            "read as if it had none; to match them by label, name them source and target (in "
            "files, pass --source-column and --target-column)"
        )
        return NodeAxes(*last_two, by_position=True)
    if len(pairs) != 1:
        raise unclear

    first, second = pairs[0]
    first_side = _side(dims[first])
    second_side = _side(dims[second])
    if first_side == second_side:
        # Only a square matrix has the convention that its rows are the sources.
        if shape[first] != shape[second]:
            raise unclear
        return NodeAxes(first, second)
    if first_side == TARGET or second_side == SOURCE:
        return NodeAxes(second, first)
    return NodeAxes(first, second)


def _likeliest_pairs(dims: Sequence[str], shape: Sequence[int], labels_of: LabelsOf) -> list[Pair]:
    """The pairs of axes that have the best claim to be the nodes."""
    labels = [
        labels_of(axis) if size <= _MAX_COMPARED_LABELS else None for axis, size in enumerate(shape)
    ]
    same_labels = []
    same_size = []
    for first, second in itertools.combinations(range(len(dims)), 2):
        first_labels = labels[first]
        second_labels = labels[second]
        if first_labels is not None and second_labels is not None:
            if _name_the_same_things(first_labels, second_labels):
                same_labels.append((first, second))
        elif shape[first] == shape[second]:
            same_size.append((first, second))

    def has_telling_name(pair: Pair) -> bool:
        return any(_side(dims[axis]) is not None for axis in pair)

    for pairs in same_labels, same_size:
        telling = [pair for pair in pairs if has_telling_name(pair)]
        if telling:
            return telling
    if same_labels:
        return same_labels
    # Two sizes may be equal by chance, which is evidence only where a matrix usually stands.
    last_two = (len(dims) - 2, len(dims) - 1)
    return same_size if last_two in same_size else []


def _name_the_same_things(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    """Whether the labels are the same, or are text that the two lists share in part."""
    first_set = label_set(first)
    second_set = label_set(second)
    if first_set == second_set:
        return True
    # Numbers from 0 are part of any longer run of numbers, whatever they count.
    return any(isinstance(label, str) for label in first_set & second_set)
