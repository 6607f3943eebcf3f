"""The coordinates of graphs as columns of a run's summary."""

from collections.abc import Collection, Iterable

import pyarrow as pa

from loram_storage.stores.columns import Column, common_schema
from loram_storage.stores.manifests import coordinates_of
from loram_storage.stores.stacks import Stack

# A column's field holds the name of its coordinate under this key.
_COORDINATE = b"coordinate"


def free_name(name: str, taken: Collection[str]) -> str:
    """A coordinate's name, with ``_coordinate`` behind it for as long as it is taken."""
    while name in taken:
        name += "_coordinate"
    return name


def coordinate_schema(
    stacks: Iterable[Stack], reserved: Collection[str], texts: Iterable[str] = ()
) -> pa.Schema:
    """A column for each name among the stacks' graph coordinates, under a name not ``reserved``.

    A column is text if the stacks differ in its type. ``texts`` name further ones that are text.
    """
    coordinates = [each for stack in stacks for each in stack.graph_coordinates]
    common = common_schema(pa.field(each.name, each.arrow_type) for each in coordinates)
    types = dict(zip(common.names, common.types, strict=True))
    types |= dict.fromkeys(texts, pa.string())

    taken = {*reserved, *types}
    fields = []
    for name, kind in types.items():
        column = free_name(name, taken) if name in reserved else name
        taken.add(column)
        fields.append(pa.field(column, kind, metadata={_COORDINATE: name}))
    return pa.schema(fields)


def coordinate_of(column: pa.Field) -> str | None:
    """The name of the coordinate that a column of the summary holds, if it holds one."""
    name = (column.metadata or {}).get(_COORDINATE)
    return None if name is None else str(name.decode())


def coordinate_columns(rows: pa.Table, schema: pa.Schema) -> dict[str, Column]:
    """The summary's columns in ``schema``, for some rows of a manifest."""
    return {
        column.name: coordinate_in(rows, coordinate_of(column) or "", column.type)
        for column in schema
    }


def coordinate_in(rows: pa.Table, name: str, kind: pa.DataType) -> Column:
    """A coordinate of a manifest's rows, in the type that it has now.

    The manifest holds it as text if its stacks differed in the type. It may lack it, or hold only
    nulls of a type that another stack once had.
    """
    values = coordinates_of(rows).get(name, pa.nulls(len(rows)))
    if values.null_count == len(values):
        return pa.nulls(len(values), kind)
    if pa.types.is_string(values.type) and pa.types.is_duration(kind):
        values = values.cast(pa.int64())  # Arrow writes a duration as its number of units
    return values.cast(kind)
