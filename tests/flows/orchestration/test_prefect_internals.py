"""This fails when Prefect changes the private part that `server.py` leans on."""

import queue

from prefect.events.clients import NullEventsClient
from prefect.events.worker import EventsWorker

from loram_flows.orchestration.server import drop_waiting_events


def test_waiting_events_can_be_dropped(monkeypatch):
    worker = EventsWorker(NullEventsClient, ())
    assert isinstance(worker._queue, queue.Queue)
    worker._queue.put("an event")
    monkeypatch.setattr(EventsWorker, "instance", lambda: worker)
    drop_waiting_events()
    assert worker._queue.empty()
