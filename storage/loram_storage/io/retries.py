"""Try again when a store fails in a way that may pass."""

import contextlib
import contextvars
import errno
from collections.abc import Callable, Iterator
from typing import TypeVar

import tenacity

from loram import LoramError
from loram.internal import described
from loram_storage.errors import StoreError

T = TypeVar("T")

ATTEMPTS = 6
FIRST_WAIT = 0.2  # seconds; it doubles with each attempt
OUTAGE = 120.0  # seconds for which a remote store that is known to exist may be away
_LASTING = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG, errno.ENAMETOOLONG, errno.EEXIST}


_known: set[str] = set()
_patient = contextvars.ContextVar("patient", default=True)


def _bucket(url: str) -> str:
    return "/".join(url.split("/", 3)[:3])


def expect(url: str) -> None:
    """From now on, silence from this remote store is an outage, and not a mistyped address."""
    if "://" in url:
        _known.add(_bucket(url))


@contextlib.contextmanager
def impatient() -> Iterator[None]:
    """For a clean-up, which should not wait out the outage that ended the work."""
    token = _patient.set(False)
    try:
        yield
    finally:
        _patient.reset(token)


def retrying(action: str, url: str, operation: Callable[[], T]) -> T:
    """Run an operation on a store. A missing file is the caller's to interpret."""

    def passing(error: BaseException) -> bool:
        final = LoramError, FileNotFoundError, PermissionError, NotADirectoryError, MemoryError
        lasting = isinstance(error, (*final, IsADirectoryError))
        code = getattr(error, "errno", None)
        return isinstance(error, Exception) and not lasting and code not in _LASTING

    patience = OUTAGE if _bucket(url) in _known and _patient.get() else 0
    attempts = tenacity.Retrying(
        retry=tenacity.retry_if_exception(passing),
        wait=tenacity.wait_exponential(FIRST_WAIT, max=5) + tenacity.wait_random(0, FIRST_WAIT),
        stop=tenacity.stop_after_attempt(ATTEMPTS) & tenacity.stop_after_delay(patience),
        reraise=True,
    )
    try:
        value = attempts(operation)
    except (LoramError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, FileNotFoundError) and action != "write":
            raise
        tries = f" in {attempts.statistics['attempt_number']} attempts" if passing(error) else ""
        raise StoreError(f"could not {action} {url}{tries}: {described(error)}") from None
    expect(url)
    return value
