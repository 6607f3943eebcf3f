"""Prefect's settings where loram is the one that starts it. They are read at its import."""

import logging
import os
from pathlib import Path

NO_USAGE_REPORTS = {"PREFECT_SERVER_ANALYTICS_ENABLED": "false", "DO_NOT_TRACK": "1"}
_FLOW_IN_THIS_PROCESS = {
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # The command prints its own progress and errors. The server still gets the whole log.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    # To a server that hangs, the engine makes several requests in turn before it returns.
    "PREFECT_API_REQUEST_TIMEOUT": "20",
    # The run's outcome stands without the server, so the engine need not wait minutes for it.
    "PREFECT_CLIENT_MAX_RETRIES": "3",
}


def prepare() -> None:
    """Defaults for running the flow in this process. The user's own settings win."""
    for name, value in (NO_USAGE_REPORTS | _FLOW_IN_THIS_PROCESS).items():
        os.environ.setdefault(name, value)
    # Otherwise each batch of log lines that the server misses would print an error.
    logging.raiseExceptions = False


def pass_on(defaults: dict[str, str]) -> None:
    """Give the processes that we start the user's settings, and these defaults for the rest.

    They run in another folder, so they would not find the user's ``prefect.toml`` or ``.env``.
    """
    from prefect.settings import get_current_settings

    os.environ.update(get_current_settings().to_environment_variables(exclude_unset=True))
    for name, value in defaults.items():
        os.environ.setdefault(name, value)


def configured_server() -> str | None:
    """The API's address. Prefect is slow to import, so it is asked only if it has settings."""
    url = os.environ.get("PREFECT_API_URL")
    if url:
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    files = [profiles, Path("prefect.toml"), Path(".env"), Path("pyproject.toml")]
    if not any(file.is_file() and b"api" in file.read_bytes().lower() for file in files):
        return None
    from prefect.settings import get_current_settings

    return get_current_settings().api.url
