"""How reading fails because of the file, as opposed to a bug of ours."""

import contextlib
import re
import struct
import zlib
from collections.abc import Iterator
from zipfile import BadZipFile

from loram import InputError
from loram.internal import described

EXPORT_ADVICE = "export its edges as CSV, GraphML or DOT"

# What the standard library raises for a broken zip archive. It raises RuntimeError for a member
# that is encrypted, or compressed in a way that it does not know.
ZIP_ERRORS = (BadZipFile, zlib.error, struct.error, EOFError, OSError, RuntimeError, ValueError)


class NotAGraph(InputError):
    """A file of some other kind, as opposed to a graph with a fault."""


def placed(error: InputError, place: object) -> InputError:
    """An error of the same kind, which starts with where it was met."""
    return type(error)(f"{place}: {error}")


def unread_format(kind: str, advice: str = EXPORT_ADVICE) -> InputError:
    """The refusal of a format that is known by name, but not read."""
    error = NotAGraph if re.search("YAML|document|HTML|TABLE|SVG|JSON", kind) else InputError
    return error(f"it is {kind}, which loram does not read; {advice}")


@contextlib.contextmanager
def damaged_on(errors: tuple[type[Exception], ...], kind: str) -> Iterator[None]:
    """Report these errors of another library's parser as a damaged file.

    Put only the library's own calls in the block, so that a bug of ours keeps its traceback.
    """
    try:
        yield
    except (InputError, MemoryError):
        raise
    except errors as error:
        raise InputError(f"it is {kind}, but cut short or damaged ({described(error)})") from error
