"""Errors about a YAML file that do not quote it, since a cluster's file may hold secrets."""

import contextlib
from collections.abc import Iterator

import yaml

from loram import InputError
from loram_storage.commands import Url


@contextlib.contextmanager
def parsing_yaml(path: Url) -> Iterator[None]:
    """Around a call to the parser, whose own errors show the line that is at fault."""
    try:
        yield
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f" (line {mark.line + 1})" if mark else ""
        raise InputError(f"{path} is not YAML{place}") from None
    except ValueError:
        raise InputError(
            f"{path} has a value that looks like a date or a number but is none; put it in quotes"
        ) from None
