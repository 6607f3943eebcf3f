"""JSON that gives each node with a list of the nodes that it depends on, or leads to.

- An object that maps a name to names, as madge writes: ``{"a": ["b", "c"]}``. The names may also
  be keys with a weight or with attributes: ``{"a": {"b": 2}}``.
- Records under their names, as pydeps writes: ``{"a": {"imports": ["b"]}}``.
- A list of records, as pipdeptree writes: ``[{"id": "a", "depends_on": ["b"]}]``. A dependency may
  be a record itself, with dependencies of its own.

Any of them may stand under one key of an outer object.
"""

from collections.abc import Iterator, Mapping
from itertools import chain, product
from typing import Any, NamedTuple

from loram import InputError
from loram.graph import EdgeList, flag, is_number, named, simplified
from loram.internal import ReadOptions, Unclear
from loram_storage.files.read.formats.json_values import Number, as_text
from loram_storage.files.read.limits import check_depth

# The keys of a record's list, as ``simplified`` spells them, best first. An edge runs from the
# record to those in a list of targets, and to the record from those in a list of sources.
_TARGET_KEYS = (
    *("dependencies", "dependson", "depends", "dependency", "deps", "imports", "requires"),
    *("requirements", "needs", "uses", "calls", "children", "child", "targets", "target", "to"),
    *("successors", "neighbors", "neighbours", "adjacent", "links", "edges"),
)
_SOURCE_KEYS = (
    *("parents", "parent", "parentid", "parentids", "predecessors", "sources"),
    *("importedby", "requiredby", "usedby", "dependents"),
)
# The keys of a record's name, best first.
_NAME_KEYS = (
    *("id", "key", "name", "packagename", "package", "module", "source", "from", "resolved"),
    *("target", "to", "file", "path", "task", "node", "ref", "label"),
)
# In a map from names to names, the key under which each entry is given its list.
_MAPPED = "names under it"
# How many outer objects may stand around the graph.
_MAX_WRAPPERS = 2

# A node's entry, or an item in its list.
Record = dict[str, Any]
# The key of a record's name, once that is known. It is empty, so that it passes for no field.
_NAME = ""


class _Found(NamedTuple):
    """The records of a graph, wherever they stood."""

    records: list[Record]
    list_key: str
    outer_keys: tuple[str, ...] = ()  # under which they stand
    beside: Mapping[str, Any] = {}  # the rest of the objects around them


def find_dependencies(value: Any, options: ReadOptions) -> EdgeList | None:
    """The edges in a JSON value of one of these forms, or None if it has another."""
    found = _find_records(value, options, wrappers=0)
    if found is None:
        return None
    records, list_key, outer_keys, beside = found
    links = list(_links(records, list_key, depth=0))
    items = [item for _, item in links]
    if not _give_names(records, items, options):
        return None
    # Settings files have lists under names too. In a graph, some listed name has its own entry.
    owners = {record[_NAME] for record in records} | {owner[_NAME] for owner, _ in links}
    is_connected = not links or any(item[_NAME] in owners for item in items)
    is_declared = options.layout == "adjacency" or options.target_column is not None
    if not (is_connected or is_declared or isinstance(value, list)):
        return None

    is_map = list_key == _MAPPED
    listed_under = outer_keys if is_map else [list_key]
    lists_sources = any(simplified(key) in _SOURCE_KEYS for key in listed_under)
    arrow = "←" if lists_sources else "→"
    edges = EdgeList("JSON records", f"record {arrow} each of its {list_key!r}", "edge")
    if is_map:
        edges = EdgeList("JSON that maps names to names", f"key {arrow} each name under it", "edge")
    edges.obeys_columns = not is_map
    for record in records:
        edges.add_node(record[_NAME])
    top_level = set(map(id, records))
    seen = set()
    for number, (owner, item) in enumerate(links, 1):
        pair = owner[_NAME], item[_NAME]
        # A tree repeats a node's dependencies wherever the node appears.
        if pair not in seen or (id(owner) in top_level and list_key not in item):
            source, target = reversed(pair) if lists_sources else pair
            edges.add(source, target, _attributes(edges, item, list_key), number)
        seen.add(pair)
    if "" in edges.nodes:
        raise InputError("a node's name is empty")

    if is_map:
        _refuse_other_levels(found, items, edges)
        _refuse_frame(records, options)
    unused = [key for key in _all_keys(records) if key != list_key]
    edges.obeyed = [key for key in unused if key in options.ignore_column]
    edges.ignored += named("key", [*beside, *unused])
    for key in unused:
        if options.target_column is None and key not in options.ignore_column:
            _refuse_more_edges(found, key, seen, edges)
    return edges


def _find_records(value: Any, options: ReadOptions, wrappers: int) -> _Found | None:
    if isinstance(value, list) and all(isinstance(item, dict) for item in value):
        return _with_list_key(list(map(_unwrapped, value)), options)
    if not isinstance(value, dict) or not value:
        return None

    has_a_name = any(simplified(key) in _NAME_KEYS and isinstance(value[key], str) for key in value)
    found = _with_list_key([{k: value[k] for k in value if k}], options) if has_a_name else None
    if found is None and all(isinstance(entry, dict) for entry in value.values()):
        found = _with_list_key([entry | {_NAME: name} for name, entry in value.items()], options)
    if found is None and wrappers < _MAX_WRAPPERS:
        found = _find_under_one_key(value, options, wrappers + 1)
    if found is None and all(map(_is_list_of_targets, value.values())):
        found = _Found([{_NAME: name, _MAPPED: entry} for name, entry in value.items()], _MAPPED)
    return found


def _find_under_one_key(value: Record, options: ReadOptions, wrappers: int) -> _Found | None:
    inner = {}
    for key, entry in value.items():
        if isinstance(entry, dict) and _is_list_of_targets(entry) and entry.keys() & value.keys():
            return None  # the keys are nodes, each with its targets
        if found := _find_records(entry, options, wrappers):
            inner[key] = found
    candidates = {key: found for key, found in inner.items() if found.list_key != _MAPPED} or inner
    if len(candidates) != 1:
        return None
    key, found = candidates.popitem()
    beside = {other: value[other] for other in value if other != key}
    return found._replace(outer_keys=(*found.outer_keys, key), beside={**found.beside, **beside})


def _unwrapped(record: Record) -> Record:
    """A copy, with the fields of an inner object such as pipdeptree's "package" as its own."""
    for key, value in record.items():
        if isinstance(value, dict) and simplified(key) in _NAME_KEYS:
            record = value | {other: record[other] for other in record if other != key}
            break
    return {key: value for key, value in record.items() if key}


def _all_keys(records: list[Record]) -> list[str]:
    return list(filter(None, dict.fromkeys(chain.from_iterable(records))))


def _with_list_key(records: list[Record], options: ReadOptions) -> _Found | None:
    """The records with the key of their lists, if they have one."""
    keys = {simplified(key): key for key in _all_keys(records)}
    wanted = [*_TARGET_KEYS, *_SOURCE_KEYS]
    if options.target_column is not None:
        wanted = [simplified(options.target_column)]
    for key in (keys[name] for name in wanted if name in keys):
        values = [record.get(key) for record in records]
        has_lists = any(isinstance(value, list | dict) for value in values)
        # One name or none, as under "parent", counts only in a list of several records.
        has_names = len(records) > 1 and None in values and any(values)
        if (has_lists or has_names) and all(map(_may_list_names, values)):
            return _Found(records, key)
    return None


def _may_list_names(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(item, str | dict) for item in value)
    return value is None or isinstance(value, str | dict)


def _is_list_of_targets(value: Any) -> bool:
    """Whether a value in a map lists names: in a list, or as keys with weights or attributes."""
    if isinstance(value, dict):
        return all(isinstance(entry, Number | dict | None) for entry in value.values())
    return not isinstance(value, str) and _may_list_names(value)


def _items(value: Any) -> list[Record]:
    """What a record's list holds."""
    if isinstance(value, dict):
        return [_fields_of(x) | {_NAME: name} for name, x in value.items() if x is not None]
    listed = value if isinstance(value, list) else [value]
    return [_unwrapped(x) if isinstance(x, dict) else {_NAME: x} for x in listed if x]


def _fields_of(entry: Any) -> Record:
    if isinstance(entry, dict):
        return entry
    if isinstance(entry, list) and any(isinstance(item, dict) for item in entry):
        raise InputError(
            "it is JSON whose edges are nested under their nodes, in some tool's own form; write "
            "them as one list of objects with a source and a target"
        )
    return {"weight" if isinstance(entry, Number) else "version": entry}


def _links(records: list[Record], list_key: str, depth: int) -> Iterator[tuple[Record, Record]]:
    """Each record with each item in its list, and so on for items that have lists themselves."""
    check_depth(depth)
    for record in records:
        value = record.get(list_key)
        if not _may_list_names(value):
            raise InputError(f"a {list_key!r} holds {as_text(value)[:60]}, which is not names")
        items = _items(value)
        yield from ((record, item) for item in items)
        yield from _links([item for item in items if item.get(list_key)], list_key, depth + 1)


def _name_keys(records: list[Record], wanted: str | None = None) -> list[str]:
    """The keys under which every record without a name has one, best first."""
    unnamed = [record for record in records if _NAME not in record]
    if not unnamed:
        return [_NAME]
    keys = [key for key in unnamed[0] if all(isinstance(x.get(key), str) for x in unnamed)]
    if wanted is not None:
        return [key for key in keys if simplified(key) == simplified(wanted)]
    spelt = {simplified(key): key for key in keys}
    return [spelt[name] for name in _NAME_KEYS if name in spelt] or keys[:1]


def _give_names(records: list[Record], items: list[Record], options: ReadOptions) -> bool:
    """Name all by the keys with which the most items have a record, if there are such keys."""

    def merit(keys: tuple[str, str]) -> tuple[int, bool]:
        record_key, item_key = keys
        names = {as_text(record.get(_NAME, record.get(record_key))) for record in records}
        known = sum(as_text(item.get(_NAME, item.get(item_key))) in names for item in items)
        return known, record_key == item_key

    pairs = product(_name_keys(records, options.source_column), _name_keys(items))
    best = max(pairs, key=merit, default=())
    for some, key in zip((records, items), best, strict=False):
        for record in some:
            record[_NAME] = as_text(record[_NAME] if _NAME in record else record.pop(key))
    return bool(best)


def _attributes(edges: EdgeList, item: Record, list_key: str) -> dict[str, str]:
    """An item's other fields, as the attributes of its edge."""
    fields = {
        as_text(k): v for k, v in item.items() if k not in (_NAME, list_key) and v is not None
    }
    versions = {key for key, value in fields.items() if type(value) is str and is_number(value)}
    edges.passed_over |= versions - {"weight"}  # such as "3.1", which is text
    return {key: as_text(value) for key, value in fields.items()}


def _refuse_other_levels(found: _Found, items: list[Record], edges: EdgeList) -> None:
    """A map has two levels. More show a tree, or some tool's own form."""
    objects = [entry for entry in found.beside.values() if isinstance(entry, dict)]
    keys = [*found.outer_keys, *(k for x in objects for k in x if isinstance(x[k], list))]
    keys = [key for key in keys if key in edges.nodes]
    for item in items:
        nested = [key for key, value in item.items() if isinstance(value, dict)]
        keys += [key for key in nested if key in edges.nodes or "weight" not in item]
    if keys:
        raise InputError(
            f"its key {keys[0]!r} stands at another level than a node's or a target's, as in a "
            "nested tree; give each node its own list of targets, at the top level"
        )


def _refuse_frame(records: list[Record], options: ReadOptions) -> None:
    """pandas writes a matrix column by column, so that the outer keys are the targets."""
    entries = [record[_MAPPED] for record in records]
    is_full = all(isinstance(x, dict) and x and x.keys() == entries[0].keys() for x in entries)
    has_diagonal = is_full and any(record[_NAME] in entries[0] for record in records)
    if has_diagonal and len(entries) > 1 and not options.transpose and options.layout == "auto":
        raise Unclear(
            "it is a matrix as nested objects, whose outer keys may be its rows or its columns",
            "--transpose takes them as the targets, as pandas writes them by default, and "
            "--layout matrix as the sources",
        )


def _refuse_more_edges(found: _Found, key: str, joined: set[Any], edges: EdgeList) -> None:
    """Refuse an unused key that lists nodes, unless it repeats the edges from their other end."""
    may_mirror = simplified(key) in _SOURCE_KEYS or simplified(found.list_key) in _SOURCE_KEYS
    for record in found.records:
        owner = record[_NAME]
        for item in _items(record[key]) if isinstance(record.get(key), list | dict) else ():
            names = [x for k, x in item.items() if not k or simplified(k) in _NAME_KEYS]
            name = next((x for x in names if isinstance(x, str) and x in edges.nodes), owner)
            is_known = (owner, name) in joined or (may_mirror and (name, owner) in joined)
            if name != owner and not is_known:
                raise Unclear(
                    f"the key {key!r} lists nodes too, such as {name!r} for {owner!r}",
                    f"{flag('ignore-column', key)} passes over it, and --source-column with "
                    "--target-column name the keys of a record's name and of its list",
                )
