"""Flags made from the fields of ``Options`` and ``ReadOptions``, and read back into them."""

import argparse
import dataclasses
from typing import Any, Literal, TypeVar, get_args, get_origin

from loram import InputError, Options
from loram_storage import ReadOptions

Settings = TypeVar("Settings", Options, ReadOptions)


def add_flags(
    parser: argparse.ArgumentParser, kind: type[Settings], title: str, only: tuple[str, ...] = ()
) -> None:
    group = parser.add_argument_group(title)
    for field in (f for f in dataclasses.fields(kind) if not only or f.name in only):
        flag, text = field.name.replace("_", "-"), field.metadata["description"]
        if field.name == "required":
            _add_required(group)
        elif field.default is True:
            group.add_argument(
                f"--no-{flag}", dest=field.name, action="store_false", help=f"turn off: {text}"
            )
        elif field.default is False:
            group.add_argument(f"--{flag}", action="store_true", help=text)
        else:
            shown = "1,2,3,4,5" if field.name == "lambdas" else field.default
            text += "" if shown is None else f" (default: {shown})"
            group.add_argument(f"--{flag}", default=field.default, help=text, **_parsing(field))


def _parsing(field: dataclasses.Field[Any]) -> dict[str, Any]:
    if get_origin(field.type) is Literal:
        return {"choices": get_args(field.type)}
    if field.name == "lambdas":
        return {"type": numbers, "metavar": "X,Y,..."}
    kind: Any = (get_args(field.type) or [field.type])[0]
    return {"type": kind, "metavar": {int: "N", float: "X"}.get(kind, "TEXT")}


def numbers(text: str) -> tuple[float, ...]:
    return tuple(float(part) for part in text.split(","))


def condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not (column and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, such as relation=is_a")
    return column.strip(), value.strip()


def _add_required(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--required",
        dest="required_file",
        metavar="FILE",
        help="edge list of edges never to remove",
    )
    group.add_argument(
        "--require",
        dest="required",
        nargs=2,
        action="append",
        metavar=("SOURCE", "TARGET"),
        help="one such edge; may be repeated",
    )


def _from_flags(args: argparse.Namespace, kind: type[Settings]) -> Settings:
    return kind(
        **{f.name: getattr(args, f.name) for f in dataclasses.fields(kind) if f.name in args}
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    return _from_flags(args, ReadOptions)


def solver_options(args: argparse.Namespace) -> Options:
    options = _from_flags(args, Options)
    if args.required_file is None:
        return options
    from loram_storage.commands import read_one

    try:
        graph = read_one(args.required_file, ReadOptions(layout="edges", unweighted=True))[0].graph
    except InputError as error:
        raise InputError(f"--required: {error}") from None
    names = graph.labels or range(graph.adjacency.shape[0])
    pairs = [(names[u], names[v]) for u, v in zip(*graph.adjacency.nonzero(), strict=True)]
    return dataclasses.replace(options, required=(*options.required, *pairs))
