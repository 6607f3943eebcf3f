"""What loram raises and warns with."""


class LoramError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(LoramError, ValueError):
    """A graph, file or option that cannot be used as given."""


class LoramWarning(UserWarning):
    """The call went through, but perhaps not as the user meant it."""
