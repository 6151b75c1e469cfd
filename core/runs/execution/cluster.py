"""Realizations on the workers of a Dask cluster. They come back to the caller, so no disk need be shared."""

from __future__ import annotations

import threading
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from .... import __version__
from ...blas import serial_blas
from ...contract import Realization
from ...errors import InputError
from ...memory import require_memory
from ...progress import Task
from ...quiet import hiding
from ..job import Job
from ..storage.run_file import packed, unpacked
from .budget import estimate
from .simulator import Simulator

CONNECT_SECONDS = 10
_AHEAD = 2  # realizations submitted for each thread of the cluster; the rest wait here, so its memory stays flat


@contextmanager
def connected(executor: Any) -> Iterator[Cluster]:
    """For a distributed.Client, which stays open, or the address of a scheduler."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A cluster needs Dask. Install it with: pip install distributed") from None
    with ExitStack() as stack:
        if isinstance(executor, str):
            try:
                executor = stack.enter_context(Client(executor, timeout=CONNECT_SECONDS, set_as_default=False))
            except ValueError as error:
                raise InputError(f"Scheduler '{executor}' is no address ({error}). Give tcp://host:port.") from None
            except OSError:
                raise ConnectionError(f"No Dask scheduler answers at {executor}. Check that it runs.") from None
        if not isinstance(executor, Client):
            raise InputError(f"executor must be a distributed.Client or a scheduler's address, not {executor!r:.80}.")
        cluster = Cluster(executor)
        stack.callback(cluster.close)
        yield cluster


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client
        self.token = uuid.uuid4().hex
        self.flying: dict[Any, int] = {}

    def draw(self, job: Job, indices: Sequence[int], task: Task) -> Iterator[tuple[int, Realization]]:
        """The realizations of a job with a seed, as they arrive. Dask redraws those of a worker that dies."""
        from distributed import KilledWorker

        resume = "Finished realizations are kept; run again to resume."
        try:
            yield from self._draw(job, deque(indices), task)
        except KilledWorker:
            raise ConnectionError(f"Workers died repeatedly, most likely for lack of memory. {resume}") from None
        except ImportError as error:
            raise InputError(
                f"The cluster lacks a package ({error}). Install GeoRealize on all its machines."
            ) from None
        except Exception as error:
            if isinstance(error, CancelledError) or self.client.status != "running":
                raise ConnectionError(f"The cluster was lost, or dropped the work. {resume}") from None
            raise

    def _draw(self, job: Job, waiting: deque[int], task: Task) -> Iterator[tuple[int, Realization]]:
        content, model = packed(job, task), _pickled_model(job)
        with hiding(UserWarning):  # of a large graph
            # A task, unlike scattered data, stays with the scheduler, and so outlives every worker.
            inputs = self.client.submit(bytes, content, key=f"georealize-inputs-{self.token}")
            code = self.client.submit(bytes, model, key=f"georealize-model-{self.token}")
        arrived: SimpleQueue[Any] = SimpleQueue()
        total, done, threads, counted, began = len(waiting), 0, 0, -np.inf, time.monotonic()
        while done < total:
            task.update(done / total)
            if time.monotonic() - counted > 1:  # workers come and go
                threads, counted = sum(self.client.nthreads().values()), time.monotonic()
                if threads == 0 and counted - began > 5:
                    task.note("The cluster had no workers for a while. The run waits for them.")
            while waiting and len(self.flying) < _AHEAD * max(1, threads):
                index = waiting.popleft()
                key = f"georealize-{self.token}-{index}"
                future = self.client.submit(_realize, inputs, code, self.token, __version__, index, key=key)
                self.flying[future] = index
                future.add_done_callback(arrived.put)
            try:
                future = arrived.get(timeout=0.1)
            except Empty:
                continue
            realization, notes = future.result()
            for text in notes:
                task.note(text)
            yield self.flying.pop(future), realization
            future.release()
            done += 1

    def close(self) -> None:
        """Stop what is under way, and free the workers' memory. The cluster may be gone already."""
        with suppress(Exception):
            if self.client.status == "running":
                self.client.cancel(list(self.flying))
                self.client.run(_forget, self.token, on_error="ignore", callback_timeout=0.5)


class _PreparedJob:
    """What the threads of one worker share for one run."""

    def __init__(self) -> None:
        self.stop, self.preparing = threading.Event(), threading.Lock()
        self.simulator: Simulator | None = None


_prepared_jobs: dict[str, _PreparedJob] = {}


def _pickled_model(job: Job) -> bytes:
    """The run file has only the name of a user's function, so the function itself goes beside it."""
    import cloudpickle

    try:
        return cloudpickle.dumps(job.measurements and job.measurements.function)  # type: ignore[no-any-return]
    except Exception as error:
        raise InputError(
            f"Measurements: the function cannot be sent to the cluster ({error}). Name it as 'model.py:heads', in a "
            "file that all workers have."
        ) from None


def _realize(content: bytes, model: bytes, token: str, version: str, index: int) -> tuple[Realization, list[str]]:
    if version != __version__:
        raise InputError(f"A worker has GeoRealize {__version__}, and this machine {version}. Install the same one.")
    prepared_job = _prepared_jobs.setdefault(token, _PreparedJob())
    with prepared_job.preparing, serial_blas():
        if prepared_job.simulator is None:
            job = unpacked(content)
            if job.measurements:
                import cloudpickle

                job = replace(job, measurements=replace(job.measurements, function=cloudpickle.loads(model)))
            require_memory(estimate(job).memory(1), "On a worker, the run", "Give the workers more.")
            # The caller has had the notes of its own preparation.
            prepared_job.simulator = Simulator(job, Task(prepared_job.stop))
    notes: list[str] = []
    with serial_blas():
        return prepared_job.simulator.realize(index, Task(prepared_job.stop, notes.append)), notes


def _forget(token: str) -> None:
    if token in _prepared_jobs:
        _prepared_jobs.pop(token).stop.set()
