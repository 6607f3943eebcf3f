"""What goes wrong with stores."""

from loram import LoramError


class StoreError(LoramError):
    """A store cannot be read or written, even after retries."""


class DamagedError(StoreError):
    """Part of a store is missing or fails its checksum."""
