"""What loram raises and warns with."""

import contextlib
import os
import re
import warnings
from collections.abc import Callable, Iterator


class LoramError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(LoramError, ValueError):
    """A graph, file or option that cannot be used as given."""


class RequiredCycle(InputError):
    """The required edges by themselves form a cycle."""


class LoramWarning(UserWarning):
    """The call went through, but perhaps not as the user meant it."""


def described(error: BaseException) -> str:
    """An error as one line, without any credential from the environment."""
    text = str(error) if isinstance(error, LoramError) else f"{type(error).__name__}: {error}"
    text = "; ".join([text.removesuffix(": "), *getattr(error, "__notes__", ())])
    for name, value in os.environ.items():
        if len(value) >= 6 and re.search("SECRET|PASSWORD|TOKEN|_KEY(_ID)?$|AUTH_STRING", name):
            text = text.replace(value, "***")
    return " ".join(text.splitlines())


@contextlib.contextmanager
def cleaning_up(clean: Callable[[], object]) -> Iterator[None]:
    """Call ``clean`` after the block. If both fail, the block's error is raised, naming both."""
    try:
        yield
    except BaseException as first:
        try:
            clean()
        except Exception as second:
            addition = f"cleaning up failed too: {described(second)}"
            if isinstance(first, LoramError):
                first.args = (f"{first}; {addition}",)
            else:
                first.add_note(addition)
        raise
    clean()


def warn(remark: str) -> None:
    """Warn at the line that called the caller."""
    warnings.warn(remark, LoramWarning, stacklevel=3)


def kind_of(remark: str) -> str:
    """What remarks of one kind share, whichever graph they are about."""
    return re.sub(r"(?s)such as.*|\[.*\]|'.*'|[\d,]+", "", remark)
