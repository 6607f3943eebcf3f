"""A local port that leads to a pod, for a run outside the cluster.

kr8s has one, but it asks again for ever, without a pause, if the pod is gone or access is refused.
"""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator
from typing import Any

from loram_flows.clusters.kubernetes.api import Api

logger = logging.getLogger(__name__)

# A frame starts with the number of its channel. One carries data, and the other errors.
_CHANNELS = 2
_DATA = b"\0"
_FRAME_BYTES = 2**16


@contextlib.asynccontextmanager
async def tunnel(api: Api, pod: str, port: int) -> AsyncIterator[int]:
    """Listen on a free port of the loopback address, and yield that port."""
    await api.check_port_forward(pod, port)

    async def relay(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            async with api.port_forward(pod, port) as socket, asyncio.TaskGroup() as both:
                both.create_task(_send(reader, socket))
                both.create_task(_receive(socket, writer))
        except Exception:
            # No caller awaits a relay. Dask sees its connection close, and the run deals with that.
            logger.debug("a connection to pods/%s has ended", pod, exc_info=True)
        finally:
            writer.close()

    with contextlib.closing(await asyncio.start_server(relay, "127.0.0.1", 0)) as server:
        _, local_port = server.sockets[0].getsockname()
        yield local_port  # each relay ends when its client closes


async def _send(reader: asyncio.StreamReader, socket: Any) -> None:
    """Copy to the pod. It ends by raising, which ends the other direction too."""
    while True:
        data = await reader.read(_FRAME_BYTES)
        if not data:
            raise EOFError("the client closed the connection")
        await socket.send_bytes(_DATA + data)


async def _receive(socket: Any, writer: asyncio.StreamWriter) -> None:
    """Copy from the pod. It ends by raising, which ends the other direction too."""
    for _ in range(_CHANNELS):  # each channel opens with a frame that holds the port's number
        await socket.receive_bytes()
    while True:
        frame = await socket.receive_bytes()
        if not frame.startswith(_DATA):
            raise EOFError(f"the port-forward failed: {frame[1:]!r}")
        writer.write(frame.removeprefix(_DATA))
        await writer.drain()
