"""The engine's own process. It ends with the one that started it."""

from __future__ import annotations

import os
import signal
import socket
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import numpy as np

from ...blas import serial_blas
from ...progress import TASK_NOTE, Task
from ..compilation import is_compiling
from .messages import Report, pack, receive, send, unpack

_kept: dict[str, Any] = {}


def serve(descriptor: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches the caller too, which cancels
    door = socket.socket(fileno=descriptor)
    door.setblocking(True)
    while received := socket.recv_fds(door, 1, 1)[1]:
        threading.Thread(target=_answer, args=(socket.socket(fileno=received[0]),)).start()
    os._exit(0)


def _answer(connection: socket.socket) -> None:
    """Carry out one call. The caller cancels it by closing the connection, which also frees what the call kept."""
    connection.setblocking(True)
    stop, inbox = threading.Event(), SimpleQueue[str]()
    task, keys = Task(stop, inbox.put), []

    def work(content: bytearray) -> Any:
        function, arguments, keywords, key = unpack(content, task)
        TASK_NOTE.set(task.note)
        with serial_blas():
            result = function(*arguments, **keywords)
        if key is None:
            return result
        _kept[key] = result
        keys.append(key)
        return None

    def report() -> Report:
        return Report(task.fraction, [inbox.get() for _ in range(inbox.qsize())], is_compiling())

    with connection, ThreadPoolExecutor(1) as pool:
        try:
            future = pool.submit(work, receive(connection))
            while not wait([future], 0.05).done:
                send(connection, pack(report())[0])
            error = future.exception()
            send(connection, _last(report(), None if error else future.result(), error))
            receive(connection)
        except (EOFError, OSError):
            stop.set()
    for key in keys:
        del _kept[key]


def _last(report: Report, result: Any, error: BaseException | None) -> memoryview:
    try:
        content = pack(report._replace(ended=True, result=result, error=error))[0]
        if error:
            unpack(bytes(content), Task())  # some exceptions cannot be rebuilt
        return content
    except Exception as failure:
        cause = error or failure
        text = "".join(traceback.format_exception(type(cause), cause, cause.__traceback__))
        return pack(report._replace(ended=True, error=RuntimeError(text)))[0]


def on_kept(key: str, function: Callable[..., Any], *arguments: Any) -> Any:
    return function(_kept[key], *arguments)


def with_changes(kernel: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, list[Any]]:
    """Its result, and for each array that it wrote to, the number, the cells that changed and their values."""
    arrays = list(arrays_in(arguments))
    before, result, changes = [array.copy() for array in arrays], kernel(*arguments), []
    for number, (old, new) in enumerate(zip(before, arrays)):
        with suppress(TypeError):  # bits are compared, since NaN is unequal to itself
            old, new = old.view(f"u{old.itemsize}"), new.view(f"u{new.itemsize}")
        if (changed := old != new).any():
            changes.append((number, changed, arrays[number][changed]))
    return result, changes


def arrays_in(item: Any) -> Iterator[np.ndarray]:
    if isinstance(item, np.ndarray):
        yield item
    elif isinstance(item, tuple):
        for part in item:
            yield from arrays_in(part)
