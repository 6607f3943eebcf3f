"""Flags made from the fields of ``Options`` and ``ReadOptions``, and read back into them."""

import argparse
import csv
import dataclasses
import functools
from collections.abc import Collection
from typing import Any, Literal, TypeVar, get_args, get_origin

from loram import InputError, Options
from loram_flows.cli.knowledge_file import read_knowledge
from loram_storage import ReadOptions, commands

Settings = TypeVar("Settings", Options, ReadOptions)

LARGEST_COUNT = 2**63 - 1  # the upper limit of a flag that counts and has no natural one

_NUMBERS = tuple[float, ...]  # a field that is given as one flag, X,Y,...
_CONDITIONS = tuple[str, ...]  # a field that is given as repeated COLUMN=VALUE
_REPEATED_METAVARS = {"ignore-column": "NAME", "select": "COORDINATE=VALUE"}
_METAVARS = {int: "N", float: "X", str: "TEXT"}


def add_solver_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """Add a flag for each field of ``Options``, or for those named in ``only``."""
    group = parser.add_argument_group("solver")
    for field in dataclasses.fields(Options):
        if only is None or field.name in only:
            _add_flags(group, field)


def add_reading_flags(parser: argparse.ArgumentParser, only: Collection[str] | None = None) -> None:
    """The same for ``ReadOptions``. A field that ``Options`` has too gets one flag for both."""
    group = parser.add_argument_group("reading") if only is None else parser
    for field in dataclasses.fields(ReadOptions):
        already_added = parser.get_default(field.name) is not None
        if (only is None or field.name in only) and not already_added:
            _add_flags(group, field)


def add_by_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--by", metavar="COORDINATE", help="set this coordinate's groups side by side in the report"
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    return _from_flags(args, ReadOptions)


def solver_options(args: argparse.Namespace) -> Options:
    options = _from_flags(args, Options)
    if args.required_file is not None:
        from_file = _edges_in_file(args.required_file)
        options = dataclasses.replace(options, required=(*options.required, *from_file))
    if getattr(args, "knowledge", None) is not None:
        options = _with_knowledge(options, args.knowledge)
    return options


def node_list(text: str) -> list[str]:
    """Parse ``A,B,...``, where a name with a comma is in double quotes."""
    try:
        cells = next(csv.reader([text], skipinitialspace=True))
    except csv.Error:
        raise argparse.ArgumentTypeError(
            "give one line of names with commas between them, as in age,sex"
        ) from None
    names = [cell.strip() for cell in cells if cell.strip()]
    if not names:
        raise argparse.ArgumentTypeError("give at least one name, as in age,sex")
    return names


def numbers(text: str) -> tuple[float, ...]:
    """Parse ``X,Y,...``."""
    return tuple(float(part) for part in text.split(","))


def condition(text: str) -> tuple[str, str]:
    """Parse ``COLUMN=VALUE``."""
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, such as relation=is_a")
    return column.strip(), value.strip()


def _add_flags(group: argparse._ActionsContainer, field: dataclasses.Field[Any]) -> None:
    name = field.name.replace("_", "-")
    description = field.metadata["description"]
    if field.name in ("required", "forbidden", "forbidden_groups", "tiers"):
        _add_knowledge_flags(group, field.name)
    elif field.default is True:
        group.add_argument(
            f"--no-{name}", dest=field.name, action="store_false", help=f"do not {description}"
        )
    elif field.default is False:
        group.add_argument(f"--{name}", action="store_true", help=description)
    elif field.type == _CONDITIONS:
        group.add_argument(
            f"--{name}",
            action="append",
            default=[],
            metavar=_REPEATED_METAVARS.get(name, "COLUMN=VALUE"),
            help=f"{description}; may be repeated",
        )
    else:
        default: Any = field.default
        if default is not None:
            text = ",".join(f"{each:g}" for each in default) if field.type == _NUMBERS else default
            description += f" (default: {text})"
        group.add_argument(f"--{name}", default=default, help=description, **_value_parsing(field))


def _value_parsing(field: dataclasses.Field[Any]) -> dict[str, Any]:
    """The keywords of ``add_argument`` that turn a flag's text into the field's type."""
    if get_origin(field.type) is Literal:
        return {"choices": get_args(field.type)}
    if field.type == _NUMBERS:
        return {"type": numbers, "metavar": "X,Y,..."}
    value_type: Any = field.type
    if get_args(value_type):  # such as `float | None`
        value_type = get_args(value_type)[0]
    return {"type": value_type, "metavar": _METAVARS[value_type]}


def _add_knowledge_flags(group: argparse._ActionsContainer, name: str) -> None:
    """The flags for a field that holds edges or nodes. Each use of one adds an item."""
    add_item = functools.partial(group.add_argument, dest=name, action="append")
    edge = "SOURCE", "TARGET"
    if name == "required":
        help_text = "edge list of edges never to remove"
        group.add_argument("--required", dest="required_file", metavar="FILE", help=help_text)
        add_item(
            "--require", nargs=2, metavar=edge, help="an edge never to remove; may be repeated"
        )
    elif name == "forbidden":
        add_item("--forbid", nargs=2, metavar=edge, help="an edge never to keep; may be repeated")
    elif name == "forbidden_groups":
        help_text = "keep no edge from the first nodes to the second; may be repeated"
        lists = "A,B,...", "C,D,..."
        add_item("--forbid-group", type=node_list, nargs=2, metavar=lists, help=help_text)
    else:
        help_text = "nodes that come before those of every later --tier; repeat it, earliest first"
        add_item("--tier", type=node_list, metavar="A,B,...", help=help_text)
        help_text = "a Tetrad knowledge file, with tiers and forbidden and required edges"
        group.add_argument("--knowledge", metavar="FILE", help=help_text)


def _with_knowledge(options: Options, path: str) -> Options:
    """``options``, with what a knowledge file says added."""
    knowledge = read_knowledge(path)
    # A file may have one tier only for the sake of its star.
    tiers = tuple(map(tuple, knowledge.tiers)) if len(knowledge.tiers) > 1 else ()
    if knowledge.tiers and options.tiers:
        raise InputError(f"{path} has tiers, and so does --tier; give them in one place")
    return dataclasses.replace(
        options,
        tiers=options.tiers or tiers,
        forbidden=(*options.forbidden, *knowledge.forbidden),
        forbidden_groups=(*options.forbidden_groups, *knowledge.forbidden_groups),
        required=(*options.required, *knowledge.required),
    )


def _from_flags(args: argparse.Namespace, settings: type[Settings]) -> Settings:
    """Fields that the command has no flag for keep their defaults."""
    names = [field.name for field in dataclasses.fields(settings)]
    return settings(**{name: getattr(args, name) for name in names if name in args})


def _edges_in_file(path: str) -> list[tuple[Any, Any]]:
    try:
        parsed = commands.read_one(path, ReadOptions(layout="edges", unweighted=True))
    except InputError as error:
        raise InputError(f"--required: {error}") from error
    adjacency = parsed.graph.adjacency
    names = parsed.graph.labels or range(adjacency.shape[0])
    sources, targets = adjacency.nonzero()
    return [(names[u], names[v]) for u, v in zip(sources, targets, strict=True)]
