"""What loram raises and warns with."""

import os
import re
import warnings


class LoramError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(LoramError, ValueError):
    """A graph, file or option that cannot be used as given."""


class LoramWarning(UserWarning):
    """The call went through, but perhaps not as the user meant it."""


def described(error: BaseException) -> str:
    """An error as one line, without any credential from the environment."""
    text = str(error) if isinstance(error, LoramError) else f"{type(error).__name__}: {error}"
    for name, value in os.environ.items():
        if len(value) >= 6 and re.search("SECRET|PASSWORD|TOKEN|_KEY(_ID)?$|AUTH_STRING", name):
            text = text.replace(value, "***")
    return " ".join(text.removesuffix(": ").splitlines())


def warn(remark: str) -> None:
    """Warn at the line that called the caller."""
    warnings.warn(remark, LoramWarning, stacklevel=3)
