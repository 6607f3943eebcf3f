"""Which errors are a store's, and which of those may pass if the request is tried again.

Any other error is a bug, here or in a library, and is neither retried nor renamed. Each kind of
store has a client library with errors of its own. They are recognised by the package that defines
them, since most of those libraries are not installed, and the others are slow to import.
"""

import errno
import http
from collections.abc import Iterator

from loram import LoramError

_CLIENT_PACKAGES = frozenset(
    {
        *("aiobotocore", "botocore"),  # S3
        *("azure", "gcsfs", "google"),
        *("aiohttp", "fsspec", "ftplib", "http", "httpx", "requests", "urllib3"),
    }
)

_LASTING_TYPES = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)
_LASTING_ERRNOS = frozenset(
    {errno.EDQUOT, errno.EEXIST, errno.EFBIG, errno.ELOOP, errno.ENAMETOOLONG}
    | {errno.ENOSPC, errno.EROFS}
)
# Errors that no request caused, or that are a server's final word, by package and class.
_LASTING_CLASSES = frozenset(
    {
        ("botocore", "NoCredentialsError"),
        ("botocore", "ParamValidationError"),
        ("botocore", "PartialCredentialsError"),
        ("botocore", "ProfileNotFound"),
        ("botocore", "SSOError"),
        ("botocore", "TokenRetrievalError"),
        ("azure", "ClientAuthenticationError"),
        ("ftplib", "error_perm"),
        ("httpx", "LocalProtocolError"),
        ("httpx", "TooManyRedirects"),
    }
)

# An HTTP status from 400 to 499 blames the request, so the same request fails again. But not these.
_PASSING_STATUSES = frozenset(
    {http.HTTPStatus.REQUEST_TIMEOUT, http.HTTPStatus.CONFLICT, http.HTTPStatus.TOO_MANY_REQUESTS}
)
# S3 answers with status 400 also when a request was held up or garbled on its way.
_PASSING_S3_CODES = frozenset(
    {"BadDigest", "IncompleteBody", "RequestTimeout", "XAmzContentSHA256Mismatch"}
)
_EXPIRED_S3_CODES = frozenset({"ExpiredToken", "TokenRefreshRequired"})


def is_store_fault(error: BaseException) -> bool:
    """Whether the operating system or a store's client reported this of a request."""
    if isinstance(error, LoramError):
        return False
    if isinstance(error, OSError) or _comes_from_client(error):
        return True
    # Some clients wrap their library's error in a plain RuntimeError or ValueError.
    wrapped = error.__cause__
    is_wrapper = type(error) in (RuntimeError, ValueError) and wrapped is not None
    return is_wrapper and any(_comes_from_client(cause) for cause in _with_causes(error))


def may_pass(error: BaseException) -> bool:
    """Whether this is a store's fault that trying again may mend."""
    if not is_store_fault(error):
        return False
    if s3_code(error) in _PASSING_S3_CODES:
        return True
    return not any(_is_lasting(cause) for cause in _with_causes(error))


def credentials_expired(error: BaseException) -> bool:
    return s3_code(error) in _EXPIRED_S3_CODES


def s3_code(error: BaseException) -> str | None:
    """S3's name for the fault, such as ``NoSuchKey``, or its HTTP status if it gave no name."""
    for cause in _with_causes(error):
        response = getattr(cause, "response", None)
        if isinstance(response, dict):
            return response.get("Error", {}).get("Code")
    return None


def _with_causes(error: BaseException | None) -> Iterator[BaseException]:
    """An error and those that it was raised from. s3fs turns each of botocore's into an OSError."""
    while error is not None:
        yield error
        error = error.__cause__


def _classes(error: BaseException) -> set[tuple[str, str]]:
    """The package and name of the error's class, and of each class that it inherits from."""
    return {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(error).__mro__}


def _comes_from_client(error: BaseException) -> bool:
    return any(package in _CLIENT_PACKAGES for package, _ in _classes(error))


def _is_lasting(error: BaseException) -> bool:
    if isinstance(error, _LASTING_TYPES) or _classes(error) & _LASTING_CLASSES:
        return True
    if isinstance(error, OSError) and error.errno in _LASTING_ERRNOS:
        return True
    status = _http_status(error)
    return status is not None and 400 <= status < 500 and status not in _PASSING_STATUSES


def _http_status(error: BaseException) -> int | None:
    response = getattr(error, "response", None)
    if isinstance(response, dict):  # botocore
        return response.get("ResponseMetadata", {}).get("HTTPStatusCode")
    for status in (
        getattr(response, "status_code", None),  # requests and Azure
        getattr(error, "status", None),  # aiohttp, and web.py
        getattr(error, "code", None),  # gcsfs
    ):
        if isinstance(status, int):
            return status
    return None
