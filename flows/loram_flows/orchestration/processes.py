"""The processes of ``loram up``, and how they stop."""

import contextlib
import ctypes
import functools
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable

import psutil
from prefect.exceptions import TerminationSignal

# Asks a deployed run to stop. It is not SIGTERM, because a service manager may have sent that
# already, and a second one would cut the run's clean-up short. Windows has no SIGUSR1.
_STOP_SIGNAL = getattr(signal, "SIGUSR1", signal.SIGABRT)
# Linux's prctl option that names the signal which a process gets when its parent dies.
_PR_SET_PDEATHSIG = 1
_POLL_SECONDS = 0.2


class Service:
    """A Python module run in a session of its own, so that all that it starts can be found."""

    def __init__(self, folder: str, grace_seconds: float, module: str, *arguments: str) -> None:
        self._folder = folder
        self._grace_seconds = grace_seconds
        self._command = [sys.executable, "-m", module, *arguments]
        self.start()

    def start(self) -> None:
        self._process = subprocess.Popen(
            self._command,
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=_ending_with_parent(),
        )

    def is_running(self) -> bool:
        return self._process.poll() is None

    def stop(self) -> None:
        """Ask it to end, or else what it left behind. After the grace, kill whatever is left."""
        deadline = time.monotonic() + self._grace_seconds
        _send(signal.SIGTERM, [self._process.pid] if self.is_running() else self._session())
        while time.monotonic() < deadline and self._session():
            time.sleep(_POLL_SECONDS)
        _send(signal.SIGKILL, self._session())
        self._process.wait()

    def _session(self) -> list[int]:
        """The ids of the living processes in its session."""
        members = []
        for pid in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):  # it has just ended, or is not ours
                is_member = os.getsid(pid) == self._process.pid
                if is_member and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                    members.append(pid)
        return members


def stop_runs(pids: Iterable[int]) -> None:
    """Ask the processes of deployed runs to clean up and end."""
    _send(_STOP_SIGNAL, pids)


def _send(number: int, pids: Iterable[int]) -> None:
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, number)


def obey_stop() -> None:
    """In a deployed run: take ``stop_runs`` as SIGTERM, unless the run is stopping already."""

    def stop(*_: object) -> None:
        signal.signal(_STOP_SIGNAL, signal.SIG_IGN)
        if not _is_handling_sigterm():
            signal.raise_signal(signal.SIGTERM)

    if threading.current_thread() is threading.main_thread():
        signal.signal(_STOP_SIGNAL, stop)


def _is_handling_sigterm() -> bool:
    """Whether the exception that Prefect raises for SIGTERM is on its way up."""
    error = sys.exception()
    while error is not None:
        if isinstance(error, TerminationSignal):
            return True
        error = error.__context__
    return False


def _ending_with_parent() -> Callable[[], object] | None:
    """A call for a new process, so that it gets SIGTERM if this one is killed.

    Otherwise a server that was left behind would hold the port against our restart.
    """
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return functools.partial(prctl, _PR_SET_PDEATHSIG, int(signal.SIGTERM))
