"""What goes wrong with stores, and messages that are safe to log."""

import os
import re

from loram import LoramError


class StoreError(LoramError):
    """A store cannot be read or written, even after retries."""


class DamagedError(StoreError):
    """Part of a store is missing or fails its checksum."""


def described(error: BaseException) -> str:
    """An error as one line, without any credential from the environment."""
    text = str(error) if isinstance(error, LoramError) else f"{type(error).__name__}: {error}"
    for name, value in os.environ.items():
        if len(value) >= 6 and re.search("SECRET|PASSWORD|TOKEN|_KEY(_ID)?$|AUTH_STRING", name):
            text = text.replace(value, "***")
    return " ".join(text.removesuffix(": ").splitlines())
