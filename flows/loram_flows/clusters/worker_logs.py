"""Bring what loram logs on the workers into the driver's log, as it happens.

A worker publishes each line as a Dask event. The driver subscribes to the events, and hands its
own lines to the loggers that they came from.
"""

import contextlib
import logging
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import distributed

from loram_flows.logs import package_loggers

# One topic serves all runs, because a scheduler keeps the last events of every topic for good.
_TOPIC = "loram-log"
_THIS_PROCESS = uuid.uuid4().hex
_task_threads: set[int] = set()  # those of this worker that are running a task


def _driver_level() -> int:
    return min(logger.getEffectiveLevel() for logger in package_loggers())


@dataclass(frozen=True)
class Subscription:
    """A driver process that wants the lines of its tasks, from a level upwards."""

    driver: str = _THIS_PROCESS
    level: int = field(default_factory=_driver_level)


def subscribe(client: distributed.Client) -> None:
    """On the driver: log the lines of this process's tasks, for as long as the client is open."""
    given_warnings: set[str] = set()

    def log_event(event: tuple[float, dict[str, Any]]) -> None:
        _, line = event
        if line["driver"] != _THIS_PROCESS:
            return
        # Every worker gives the same warning, such as that it is compiling, and once is enough.
        if line["level"] >= logging.WARNING:
            if line["text"] in given_warnings:
                return
            given_warnings.add(line["text"])
        logger = logging.getLogger(line["logger"])
        logger.log(line["level"], "worker %s: %s", line["worker_name"], line["text"])

    client.subscribe_topic(_TOPIC, log_event)


@contextlib.contextmanager
def forwarding(subscription: Subscription, worker: distributed.Worker) -> Iterator[None]:
    """On a worker: publish what is logged within the block."""
    if subscription.driver == _THIS_PROCESS:
        # The worker is a thread of the driver, whose loggers already get its lines.
        yield
        return
    publisher = _Publisher(subscription, worker)
    _task_threads.add(threading.get_ident())
    for logger in package_loggers():
        logger.setLevel(min(subscription.level, logger.getEffectiveLevel()))
        logger.addHandler(publisher)
    try:
        yield
    finally:
        for logger in package_loggers():
            logger.removeHandler(publisher)
        _task_threads.discard(threading.get_ident())


class _Publisher(logging.Handler):
    """Publishes the lines of one task. A worker with several threads has one for each."""

    def __init__(self, subscription: Subscription, worker: distributed.Worker) -> None:
        super().__init__(subscription.level)
        self._driver = subscription.driver
        self._worker = worker
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        is_of_another_task = record.thread != self._thread and record.thread in _task_threads
        # A line from one of the solver's own threads is published by the first task that sees it.
        if is_of_another_task or getattr(record, "published", False):
            return
        record.published = True
        line = {
            "driver": self._driver,
            "worker_name": str(self._worker.name),
            "logger": record.name,
            "level": record.levelno,
            "text": self.format(record),  # with its traceback, if it has one
        }
        self._worker.log_event(_TOPIC, line)
