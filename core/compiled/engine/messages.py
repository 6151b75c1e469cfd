"""What passes between the two processes. Each call has a socket of its own, which only those two hold."""

from __future__ import annotations

import io
import pickle  # nosec B403
import socket
from typing import Any, NamedTuple

from ...progress import Task


class Report(NamedTuple):
    """The engine sends one several times a second, and the last one holds the outcome."""

    fraction: float
    notes: list[str]
    compiling: bool
    ended: bool = False
    result: Any = None
    error: BaseException | None = None


class _Packer(pickle.Pickler):
    task: Task | None = None

    def persistent_id(self, item: Any) -> int | None:
        if not isinstance(item, Task):
            return None
        self.task = item
        return item.threads


def pack(message: Any) -> tuple[memoryview, Task | None]:
    """A task stays behind, and is returned."""
    buffer = io.BytesIO()
    packer = _Packer(buffer, pickle.HIGHEST_PROTOCOL)
    packer.dump(message)
    return buffer.getbuffer(), packer.task


def unpack(content: bytes | bytearray, task: Task) -> Any:
    """The task takes the place of the one that stayed behind."""

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, threads: int) -> Task:
            task.threads = threads
            return task

    return Unpacker(io.BytesIO(content)).load()


def send(connection: socket.socket, content: memoryview) -> None:
    connection.sendall(len(content).to_bytes(8, "little"))
    connection.sendall(content)


def receive(connection: socket.socket) -> bytearray:
    return _read(connection, int.from_bytes(_read(connection, 8), "little"))


def _read(connection: socket.socket, size: int) -> bytearray:
    content = bytearray(size)
    rest = memoryview(content)
    while rest:
        if not (got := connection.recv_into(rest)):
            raise EOFError
        rest = rest[got:]
    return content
