"""A local port that leads to a pod, for a run outside the cluster.

kr8s has one, but it asks again for ever, without a pause, if the pod is gone or access is refused.
"""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from typing import Any

from loram_flows.clusters.kubernetes.api import Api

_DATA = b"\0"  # a frame starts with its channel; the other one carries errors


@contextlib.asynccontextmanager
async def tunnel(api: Api, pod: str, port: int) -> AsyncIterator[int]:
    await api.check_port_forward(pod, port)
    connections: set[asyncio.Task[None]] = set()

    async def relay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        # Whatever breaks, Dask sees its connection close, and the run deals with that.
        with contextlib.closing(writer), contextlib.suppress(Exception):
            async with api.port_forward(pod, port) as socket, asyncio.TaskGroup() as both:
                both.create_task(_send(reader, socket))
                both.create_task(_receive(socket, writer))

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connections.add(task := asyncio.create_task(relay(reader, writer)))
        task.add_done_callback(connections.discard)

    with contextlib.closing(await asyncio.start_server(accept, "127.0.0.1", 0)) as server:
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            for connection in connections:
                connection.cancel()


async def _send(reader: asyncio.StreamReader, socket: Any) -> None:
    while data := await reader.read(2**16):
        await socket.send_bytes(_DATA + data)
    raise EOFError


async def _receive(socket: Any, writer: asyncio.StreamWriter) -> None:
    for _ in range(2):  # each channel opens with the port's number
        await socket.receive_bytes()
    while (frame := await socket.receive_bytes()).startswith(_DATA):
        writer.write(frame[1:])
        await writer.drain()
    raise EOFError
