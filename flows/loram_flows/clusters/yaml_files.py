"""Reading a cluster's YAML file. It may hold secrets, so no error quotes it."""

from typing import Any

import yaml

from loram import InputError
from loram_storage.commands import Location, Url


def yaml_documents(path: Url) -> list[Any]:
    """The documents in the file, without the empty ones."""
    content = Location.of(path).read()
    if content is None:
        raise InputError(f"{path} does not exist")
    try:
        return [document for document in yaml.safe_load_all(content) if document]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f" (line {mark.line + 1})" if mark else ""
        raise InputError(f"{path} is not YAML{place}") from None
    except ValueError:
        raise InputError(
            f"{path} has a value that looks like a date or a number but is none; put it in quotes"
        ) from None
