"""Students as the server sees them, cheap enough to share its cores. Loopback only."""

import asyncio
import json
import re
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# A request: when it is due, in seconds from the start, its lane and its body.
Timed = tuple[float, str, dict[str, Any]]
# Anything longer is a real reply, and need not be read.
_SHORT_BYTES = 400


@dataclass
class Tally:
    waits: list[float] = field(default_factory=list)
    skipped: int = 0
    busy: int = 0
    errors: int = 0

    def cells(self) -> list[str]:
        median, high = 1e3 * np.quantile(self.waits, [0.5, 0.95])
        share = len(self.waits) / (len(self.waits) + self.skipped + self.busy + self.errors)
        return [f"{share:.0%}", str(self.errors), f"{median:.0f} ms", f"{high:.0f} ms"]


class Connection:
    """Kept alive, like a browser's."""

    def __init__(self, port: int) -> None:
        self.port = port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None

    async def ask(self, lane: str, body: dict[str, Any]) -> bytes:
        self._streams = self._streams or await asyncio.open_connection(
            "127.0.0.1", self.port, limit=2**20
        )
        (reader, writer), content = self._streams, json.dumps(body).encode()
        head = f"POST /api/{lane} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(content)}"
        writer.write(f"{head}\r\nContent-Type: application/json\r\n\r\n".encode() + content)
        headers = (await reader.readuntil(b"\r\n\r\n")).lower()
        reply = await reader.readexactly(int(re.findall(rb"content-length: (\d+)", headers)[0]))
        if b"connection: close" in headers:
            self.close()
        return reply

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None


async def run_lane(port: int, requests: Sequence[Timed], began: float, tally: Tally) -> None:
    """As the page does: one request at a time, and next the newest that is due.

    A wait counts from when its request was due, so that a queue counts against the server.
    """
    connection = Connection(port)
    for k, (due, lane, body) in enumerate(requests):
        if k + 1 < len(requests) and began + requests[k + 1][0] < time.perf_counter():
            tally.skipped += 1
            continue
        await asyncio.sleep(began + due - time.perf_counter())
        try:
            reply = await connection.ask(lane, body)
        except (OSError, asyncio.IncompleteReadError):
            connection.close()
            reply = b'{"error": "lost"}'
        verdict = json.loads(reply) if len(reply) < _SHORT_BYTES else {}
        if "error" in verdict:
            tally.errors += 1
        elif "busy" in verdict:
            tally.busy += 1
        else:
            tally.waits.append(time.perf_counter() - began - due)
    connection.close()
