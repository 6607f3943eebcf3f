"""Show the fields of ``Options`` and its kin in ``help()``, so that each is declared once."""

import inspect
import re
import textwrap
from collections.abc import Callable, Collection
from dataclasses import Field, fields
from typing import Any, Literal, TypeVar, cast, get_args, get_origin

Documented = TypeVar("Documented", bound=Callable[..., Any])

# A docstring's entry for ``**keywords``, with the indented lines that describe it.
_KEYWORDS_ENTRY = re.compile(r"^\*\*\w+.*\n(?: +\S.*\n)*", re.MULTILINE)
_WIDTH = 96  # of a description, before it is indented


def lists_options(
    settings: type, without: Collection[str] = ()
) -> Callable[[Documented], Documented]:
    """Decorate a function whose ``**keywords`` are the fields of a dataclass of settings.

    Its signature and its numpydoc docstring then show each field in their place. Type checkers and
    IDEs do not run this, and read the function's ``Unpack[...]`` annotation instead.
    """
    chosen = [field for field in fields(settings) if field.name not in without]
    kind = inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter(f.name, kind, default=f.default, annotation=f.type) for f in chosen]

    def decorate(function: Documented) -> Documented:
        signature = inspect.signature(function)
        *own, _keywords = signature.parameters.values()
        vars(function)["__signature__"] = signature.replace(parameters=own + added)
        _document(function, chosen)
        return function

    return decorate


def lists_own_fields(settings: Documented) -> Documented:
    """Decorate a dataclass of settings whose docstring has a ``**fields`` entry to replace."""
    _document(settings, fields(cast(Any, settings)))
    return settings


def sentence(field: Field[Any]) -> str:
    """A field's description, which ``--help`` shows as a phrase, as a sentence."""
    phrase = str(field.metadata["description"])
    first_word = re.split(r"[\s:]", phrase)[0]
    if first_word not in get_args(field.type):  # a choice keeps its spelling
        phrase = phrase[0].upper() + phrase[1:]
    return phrase + "."


def _document(documented: Any, chosen: Collection[Field[Any]]) -> None:
    if documented.__doc__ is None:  # under python -OO
        return
    entries = "".join(map(_entry, chosen))
    documented.__doc__ = _KEYWORDS_ENTRY.sub(
        lambda _: entries, "\n" + inspect.cleandoc(documented.__doc__) + "\n"
    )


def _entry(field: Field[Any]) -> str:
    if get_origin(field.type) is Literal:
        kind = "{" + ", ".join(map(repr, get_args(field.type))) + "}"
    else:
        kind = inspect.formatannotation(field.type).replace("typing.", "")
    description = textwrap.indent(textwrap.fill(sentence(field), _WIDTH), "    ")
    return f"{field.name} : {kind}, default {field.default!r}\n{description}\n"
