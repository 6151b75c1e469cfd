"""Calls into the engine's process.

Long work goes there whole, with its progress, notes and Cancel. Any kernel that is still called here is forwarded
alone, which costs a copy of its arrays. So no kernel ever runs in this process, whoever calls it.
"""

from __future__ import annotations

import socket
import subprocess  # nosec B404
import threading
import uuid
import weakref
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

from ...errors import InputError
from ...progress import TASK_NOTE, Task
from .. import compilation
from .interpreter import is_apart, launch, obstacle
from .messages import pack, receive, send, unpack
from .server import arrays_in, on_kept, with_changes

F = TypeVar("F", bound=Callable[..., Any])
ENDED = "GeoRealize's engine process ended, most likely for lack of memory. Finished realizations are kept; run again."

_starting = threading.Lock()
_one_kernel = threading.Lock()  # threads that share arrays must see each other's writes
_running: list[tuple[subprocess.Popen[bytes], socket.socket]] = []


def in_engine(function: F) -> F:
    """For long work at the top level of a module. It must leave its arguments as they are."""

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        if not is_apart():
            return function(*arguments, **keywords)
        with _connect() as connection:
            return _call(connection, wrapper, arguments, keywords)

    return cast(F, wrapper)


def forwarded(function: Callable[..., Any]) -> Callable[..., Any]:
    """Stands for a kernel, which has the same name in the engine's process."""

    @wraps(function)
    def wrapper(*arguments: Any) -> Any:
        return call_kernel(wrapper, *arguments)

    return wrapper


def call_kernel(kernel: Callable[..., Any], *arguments: Any) -> Any:
    """What it writes to its arrays there is then written to them here."""
    with _one_kernel, _connect() as connection:
        result, changes = _call(connection, with_changes, (kernel, arguments), {})
        arrays = list(arrays_in(arguments))
        for number, changed, values in changes:
            arrays[number][changed] = values
    return result


class Kept:
    """The result of a call, which stays in the engine's process for as long as this lives."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._key, self._connection = uuid.uuid4().hex, _connect()
        weakref.finalize(self, self._connection.close)
        try:
            _call(self._connection, function, arguments, {}, self._key)
        except BaseException:
            self._connection.close()
            raise

    def keep(self, function: Callable[..., Any], *arguments: Any) -> Kept:
        """function(result, *arguments), which stays there too."""
        return Kept(on_kept, self._key, function, *arguments)

    def apply(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """function(result, *arguments)"""
        with suppress(BlockingIOError):
            self._connection.recv(1, socket.MSG_DONTWAIT)  # it has nothing more to say, so it was closed
            raise ConnectionError(ENDED)
        with _connect() as connection:
            return _call(connection, on_kept, (self._key, function, *arguments), {})


def _call(connection: socket.socket, function: Any, arguments: Any, keywords: Any, key: str | None = None) -> Any:
    content, task = pack((function, arguments, keywords, key))
    task = task or Task(note=TASK_NOTE.get())
    try:
        send(connection, content)
        del content
        while True:
            report = unpack(receive(connection), task)
            (compilation.elsewhere.add if report.compiling else compilation.elsewhere.discard)(connection)
            for text in report.notes:
                task.note(text)
            task.update(report.fraction or None)
            if report.ended:
                break
    except (EOFError, ConnectionError):
        raise ConnectionError(ENDED) from None
    finally:
        compilation.elsewhere.discard(connection)
    if report.error:
        raise report.error
    return report.result


def _connect() -> socket.socket:
    if reason := obstacle():
        raise InputError(reason)
    ours, theirs = socket.socketpair()
    ours.settimeout(None)  # another plugin may have set a default
    with _starting, theirs:
        if not _running or _running[0][0].poll() is not None:
            _running[:] = [_start()]
        socket.send_fds(_running[0][1], [b"c"], [theirs.fileno()])
    return ours


def _start() -> tuple[subprocess.Popen[bytes], socket.socket]:
    door, theirs = socket.socketpair()
    door.settimeout(None)
    with theirs:
        command, environment = launch(f"engine('server').serve({theirs.fileno()})")
        process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()])  # nosec B603
    return process, door
