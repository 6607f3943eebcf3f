"""Which two dimensions of a labelled array hold the sources and the targets.

Their names decide, as in a table's header. Where the names say nothing, two dimensions with the
same labels are the nodes, or else the last two, and the earlier of them holds the sources.
"""

import itertools
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from loram.errors import InputError
from loram.graph.checks import label_set
from loram.graph.reading.ends import Pair, find_column, named_ends
from loram.graph.reading.vocabulary import SOURCE, TARGET, roles, words

# A longer dimension is taken to count graphs, so its labels are not fetched for a comparison.
_MAX_COMPARED_LABELS = 100_000

# In a header these words are too common to mean an end, but among dimensions they do.
_SHORT_WORDS = {"in": "input", "out": "output"}

_NODES_FIRST = (
    "with its nodes first, as tigramite and MNE save it, while a stack has them last; choose one "
    "matrix, as array[:, :, 0] does for the lag 0, or make a stack of graphs with "
    "numpy.moveaxis(array, (0, 1), (-2, -1))"
)

LabelsOf = Callable[[int], Sequence[Hashable] | None]


class NodeAxes(NamedTuple):
    """The axes of an array along which the sources and the targets run."""

    source: int
    target: int


class UnclearDimensions(InputError):
    """Nothing says which two dimensions are the nodes. The caller adds the way out."""


def node_axes(
    dims: Sequence[str],
    shape: Sequence[int],
    labels_of: LabelsOf,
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

    spelt_out = ["_".join(_SHORT_WORDS.get(word, word) for word in words(name)) for name in dims]
    ends = named_ends(dims) or named_ends(spelt_out)
    axes = NodeAxes(*ends) if ends else _by_labels_and_sizes(dims, shape, labels_of)
    if chosen is not None:
        raise InputError(
            f"{chosen[0]!r} and {chosen[1]!r} are not two of its dimensions "
            f"{dimensions_text(dims, shape)}"
        )
    return axes


def nodes_first(shape: Sequence[int]) -> str | None:
    """What to say of an array without names whose first two axes alone can be the nodes."""
    is_first = len(shape) > 2 and shape[0] == shape[1] > 1 and shape[-2] != shape[-1]
    return _NODES_FIRST if is_first else None


def refuse_nodes_first(array: object, what: str = "the array") -> None:
    """A cube shows where its nodes are by which of its diagonals is empty."""
    if not isinstance(array, np.ndarray) or array.ndim < 3 or array.dtype.kind not in "biuf":
        return
    is_cube = array.ndim == 3 and len(set(array.shape)) == 1
    is_filled = [array.diagonal(0, axis, axis + 1).any() for axis in (0, 1)] if is_cube else []
    if is_filled == [False, True] or nodes_first(array.shape):
        raise InputError(f"{what} has the shape {array.shape}, {_NODES_FIRST}")


def dimensions_text(dims: Sequence[str], shape: Sequence[int]) -> str:
    """Dimensions as xarray shows them: ``(patient: 40, source: 5, target: 5)``."""
    sized = [f"{name}: {size}" for name, size in zip(dims, shape, strict=True)]
    return f"({', '.join(sized)})"


def _side(name: str) -> int | None:
    """The end that a name stands for by itself, as ``regulator`` does for the source."""
    sides = {role.side for role in roles(name) if role.is_clear}
    return sides.pop() if len(sides) == 1 else None


def _by_labels_and_sizes(
    dims: Sequence[str], shape: Sequence[int], labels_of: LabelsOf
) -> NodeAxes:
    pairs = _likeliest_pairs(dims, shape, labels_of)
    if len(pairs) == 1:
        first, second = pairs[0]
        sides = _side(dims[first]), _side(dims[second])
        if sides[0] != sides[1] and (sides[0] == TARGET or sides[1] == SOURCE):
            return NodeAxes(second, first)
        # Only a square matrix has the convention that its rows are the sources.
        if sides[0] != sides[1] or shape[first] == shape[second]:
            return NodeAxes(first, second)
    raise UnclearDimensions(
        f"cannot tell which of the dimensions {dimensions_text(dims, shape)} hold the sources "
        "and the targets"
    )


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

    for pairs in same_labels, same_size:
        if telling := [pair for pair in pairs if any(_side(dims[x]) is not None for x in pair)]:
            return telling
    if same_labels:
        return same_labels
    # Two sizes may be equal by chance, which is evidence only where a matrix usually stands.
    last_two = (len(dims) - 2, len(dims) - 1)
    return same_size if last_two in same_size else []


def _name_the_same_things(first: Sequence[Hashable], second: Sequence[Hashable]) -> bool:
    """Whether the labels are the same, or are text that the two lists share in part."""
    if set(map(str, first)) == set(map(str, second)):
        return True
    # Numbers from 0 are part of any longer run of numbers, whatever they count.
    return any(isinstance(label, str) for label in label_set(first) & label_set(second))
