"""Try again when a store fails in a way that may pass."""

import contextlib
import contextvars
import errno
import logging
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import tenacity

from loram.internal import described
from loram_storage.errors import DiskFull, StoreError
from loram_storage.io.faults import credentials_expired, is_store_fault, may_pass

logger = logging.getLogger(__name__)

T = TypeVar("T")

ATTEMPTS = 6  # at least; together they wait about seven seconds
FIRST_WAIT = 0.2  # seconds; it doubles with each attempt
_LONGEST_WAIT = 5.0  # seconds
OUTAGE = 120.0  # seconds for which a remote store that is known to exist may be away

_reachable: set[str] = set()  # the buckets and hosts that are known to exist
_waits_out_outages = contextvars.ContextVar("waits_out_outages", default=True)


def store_address(url: str) -> str:
    """The start of a URL that names its bucket or host, such as ``s3://lab``."""
    protocol, _, rest = url.partition("://")
    return f"{protocol}://{rest.partition('/')[0]}"


def mark_reachable(url: str) -> None:
    """From now on, silence from this remote store is an outage, and not a mistyped address."""
    if "://" in url:
        _reachable.add(store_address(url))


@contextlib.contextmanager
def impatient() -> Iterator[None]:
    """For a clean-up, which should not wait out the outage that ended the work."""
    token = _waits_out_outages.set(False)
    try:
        yield
    finally:
        _waits_out_outages.reset(token)


def without(secrets: Sequence[str], text: str) -> str:
    for secret in secrets:
        text = text.replace(secret, "***")
    return text


def retrying(action: str, url: str, request: Callable[[], T], secrets: Sequence[str] = ()) -> T:
    """Make a request of a store, again while it fails in a way that may pass.

    ``action`` is a verb for the messages. A store's fault ends as a ``StoreError``, except that
    ``FileNotFoundError`` is the caller's to interpret unless the action is "write". Any other
    error is raised as it is, at once. No message shows one of the ``secrets``.
    """

    def log_retry(state: tenacity.RetryCallState) -> None:
        error = state.outcome.exception() if state.outcome else None
        cause = error and without(secrets, described(error))
        logger.info(
            "attempt %d to %s %s failed, and the next is in %.1f s: %s",
            *(state.attempt_number, action, url, state.upcoming_sleep, cause),
        )

    known_to_exist = store_address(url) in _reachable
    patience = OUTAGE if known_to_exist and _waits_out_outages.get() else 0
    backoff = tenacity.wait_exponential(FIRST_WAIT, max=_LONGEST_WAIT)
    attempts = tenacity.Retrying(
        retry=tenacity.retry_if_exception(may_pass),
        wait=backoff + tenacity.wait_random(0, FIRST_WAIT),
        stop=tenacity.stop_after_attempt(ATTEMPTS) & tenacity.stop_after_delay(patience),
        before_sleep=log_retry,
        reraise=True,
    )
    try:
        value = attempts(request)
    except Exception as error:
        is_missing = isinstance(error, FileNotFoundError) and action != "write"
        if is_missing or not is_store_fault(error):
            raise
        logger.debug("could not %s %s", action, url, exc_info=not secrets)
        count = attempts.statistics["attempt_number"]
        how_often = f" in {count} attempts" if count > 1 else ""
        # The error itself is left off, since its text may hold a credential.
        cause = without(secrets, described(error))
        if credentials_expired(error):
            cause = f"the credentials have expired; renew them here and on each worker ({cause})"
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        kind = DiskFull if is_full else StoreError
        raise kind(f"could not {action} {url}{how_often}: {cause}") from None
    mark_reachable(url)
    return value
