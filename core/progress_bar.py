"""A progress bar in text, for the command line, the console and notebooks."""

from __future__ import annotations

from typing import TextIO

from .progress import TimeLeft


class ProgressBar:
    """It redraws itself where the stream can go back in a line. In a log it writes a line for each tenth."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream
        self.live = in_notebook(stream) or bool(getattr(stream, "isatty", bool)())  # QGIS's console may lack isatty
        self._open = 0  # the width of the line that the bar is on
        self.restart()

    def restart(self) -> None:
        self._time_left, self._tenths = TimeLeft(), -1

    def show(self, fraction: float, remark: str = "") -> None:
        """The remark stands in place of the time that is left."""
        line = f"[{'#' * round(30 * fraction):<30}] {fraction:4.0%} {remark or self._time_left.text(fraction)}".rstrip()
        if self.live:
            print(f"\r{line:<{self._open}}", end="", file=self.stream, flush=True)
            self._open = len(line)
        elif remark or int(10 * fraction) > self._tenths:
            self._tenths = int(10 * fraction)
            self.say(line)

    def say(self, text: str) -> None:
        self.end_line()
        print(text, file=self.stream, flush=True)

    def end_line(self) -> None:
        if self._open:
            print(file=self.stream)
        self._open = 0


def in_notebook(stream: object) -> bool:
    return type(stream).__module__.startswith("ipykernel")
