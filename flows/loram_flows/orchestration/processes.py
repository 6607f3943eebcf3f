"""The processes of ``loram up``, and how they stop."""

import contextlib
import ctypes
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable

import psutil

# Asks a deployed run to stop. A service manager may have sent it SIGTERM already, and a second
# one would cut its clean-up short.
_STOP = getattr(signal, "SIGUSR1", signal.SIGABRT)  # Windows lacks the first
_PR_SET_PDEATHSIG = 1


class Service:
    """A Python module run as a process, which ends together with all that it started."""

    def __init__(self, folder: str, *command: str) -> None:
        self._folder, self._command = folder, [sys.executable, "-m", *command]
        self._family: list[psutil.Process] = []
        self.children: list[psutil.Process] = []
        self.start()

    def start(self) -> None:
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        self.process = subprocess.Popen(
            self._command,
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            # If only we are killed, a server left behind would hold the port against our restart.
            preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))),
        )

    def is_running(self) -> bool:
        """Also notes its descendants, which could not be found once it has died."""
        if self.process.poll() is not None:
            return False
        with contextlib.suppress(psutil.NoSuchProcess):
            own = psutil.Process(self.process.pid)
            known = {*self._family, *own.children(recursive=True)}
            self._family, self.children = list(filter(_lives, known)), own.children()
        return True

    def stop(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        self.is_running()
        self.process.terminate()
        while time.monotonic() < deadline and (
            self.is_running() or any(map(_lives, self.children))
        ):
            time.sleep(0.2)
        self.process.kill()
        for member in self._family:
            with contextlib.suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()


def stop_runs(runs: Iterable[psutil.Process]) -> None:
    for run in runs:
        with contextlib.suppress(psutil.NoSuchProcess):
            run.send_signal(_STOP)


def obey_stop() -> None:
    """In a deployed run: take ``stop_runs`` as SIGTERM, unless the run is stopping already."""
    from prefect.exceptions import TerminationSignal

    def stop(*_: object) -> None:
        signal.signal(_STOP, signal.SIG_IGN)
        error = sys.exc_info()[1]
        while error and not isinstance(error, TerminationSignal):
            error = error.__context__
        if error is None:
            signal.raise_signal(signal.SIGTERM)

    if threading.current_thread() is threading.main_thread():
        signal.signal(_STOP, stop)


def _lives(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return False
