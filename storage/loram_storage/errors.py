"""What goes wrong with stores."""

from loram import InputError, LoramError


class StoreError(LoramError):
    """A store cannot be read or written, even after retries."""


class DamagedError(StoreError):
    """Part of a store is missing or fails its checksum."""


class Unreadable(InputError):
    """A source could not be read, for a reason that may not lie in its content."""
