"""Distinct names for the graphs of several sources."""

import os
from collections import Counter

import pyarrow as pa

from loram import InputError
from loram_storage.sources.found import Found, from_table
from loram_storage.sources.listing import source_name


def named_apart(table: pa.Table) -> pa.Table:
    """Put the source before each name that occurs twice, as briefly as tells them apart."""
    if len(table["name"].unique()) == len(table):
        return table
    graphs = list(from_table(table))
    names = [found.name for found in graphs]
    for qualified in _short, _long:
        counts = Counter(names)
        clashes = [i for i, name in enumerate(names) if counts[name] > 1]
        if not clashes:
            break
        common = os.path.dirname(graphs[clashes[0]].ref.url)
        for i in clashes:
            while not graphs[i].ref.url.startswith(common + "/") and "/" in common:
                common = common.rpartition("/")[0]
        for i in clashes:
            names[i] = qualified(graphs[i], common + "/")
    if len(set(names)) < len(names):
        raise InputError(f"two graphs are named {Counter(names).most_common(1)[0][0]!r}")
    return table.set_column(0, "name", pa.array(names, pa.string()))


def _short(found: Found, common: str) -> str:
    whole_file = found.ref.kind == "file" and not found.ref.path
    return _long(found, common) if whole_file else f"{source_name(found.ref.url)}/{found.name}"


def _long(found: Found, common: str) -> str:
    place = found.ref.url.removeprefix(common)
    return place if found.ref.kind == "file" and not found.ref.path else f"{place}/{found.name}"
