"""Text files as they are saved: in any common encoding, plain, gzipped or alone in a zip."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import sys
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..errors import InputError, InputWarning, count, listing
from ..progress import TASK_NOTE

HEAD = 65_536  # bytes that tell what a file is
WINDOWS = "cp1252"
_PACKAGE = __name__.partition(".")[0] + "."
_DEFLATE_RATIO = 1032  # the most that gzip can shrink anything
_LEAST_ALLOWED, _ALLOWED_PER_BYTE = 200 * 2**20, 400  # no plain text needs more for each byte
_ROW_BYTES, _CELL_BYTES = 250, 60
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_FORMULA = re.compile(r"[\s']*[-+=@＝＋－＠](?!(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?\Z)")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def warn(text: str) -> None:
    """The note of a reader that was given no other: that of the task at work, or a warning at the user's call."""
    if note := TASK_NOTE.get():
        return note(text)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, InputWarning, stacklevel=level)


@contextmanager
def opened(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    """The content of a file, and the most bytes that it can have."""
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                member = _only_member(archive, path)
                with archive.open(member) as file:
                    yield file, member.file_size
        elif path.suffix.lower() == ".gz":
            unpacked: Any
            with gzip.open(path) as unpacked:
                yield unpacked, path.stat().st_size * _DEFLATE_RATIO
        else:
            with open(path, "rb") as file:
                yield file, path.stat().st_size
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"'{path}' cannot be read ({cause}). Check the path, or copy the file again.") from None


def _only_member(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipInfo:
    members = [item for item in archive.infolist() if not item.is_dir() and not item.filename.startswith("__MACOSX/")]
    if len(members) != 1:
        names = listing(item.filename for item in members)
        raise InputError(f"'{path.name}' holds {count(len(members), 'file')} ({names}). Unpack the one to read.")
    if members[0].flag_bits & 1:
        raise InputError(f"'{path.name}' has a password. Unpack it first.")
    return members[0]


def encoding_of(content: bytes, whole: bool = True) -> str:
    """What a byte-order mark or the zero bytes say; else UTF-8 if it fits; else the Western Windows code page."""
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:2000:2], content[1:2000:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content, whole)
    except UnicodeError:
        return WINDOWS
    return "utf-8"


def first_lines(path: Path) -> list[str]:
    """The start of any file as text. The last line may be cut short."""
    with opened(path) as (file, _):
        head = file.read(HEAD)
    return split_lines(head.decode(encoding_of(head, whole=False), "replace"))


def is_binary(text: str) -> bool:
    """Programs leave a stray NUL in text too, but not the other control signs."""
    head = text[:HEAD]
    return "\0" in head and (bool(_CONTROL.search(head)) or "\n" not in head.replace("\r", "\n"))


@contextmanager
def streamed(path: Path) -> Iterator[tuple[IO[str], int]]:
    """Like `opened`, as text."""
    with opened(path) as (file, size):
        encoding = encoding_of(file.read(HEAD), whole=False)
        file.seek(0)
        yield io.TextIOWrapper(file, encoding, "replace"), size


def require_size(size: int, most: int, subject: str) -> None:
    if size > most:
        raise InputError(f"{subject} is larger than the limit of {most // 2**20} MB. Keep only the rows you need.")


class Allowance:
    """The memory that a file's content may take. Packing and repeats let a few bytes stand for gigabytes."""

    def __init__(self, path: Path, subject: str) -> None:
        self.subject, self.left = subject, _LEAST_ALLOWED + _ALLOWED_PER_BYTE * path.stat().st_size

    def spend(self, size: int, remedy: str = "Keep only the table you need, and save it as plain CSV.") -> None:
        self.left -= size
        if self.left < 0:
            raise InputError(f"{self.subject} expands to far more cells than a file of its size should hold. {remedy}")


def read_text(path: Path, subject: str, encoding: str | None, most: int) -> tuple[str, bool]:
    """A file of at most so many bytes, and whether its code page had to be guessed."""
    with opened(path) as (file, _):
        content = bytearray(file.read(HEAD))
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError(f"{subject} is a workbook that is packed or damaged. Unpack it, or copy it again.")
        while len(content) <= most and (more := file.read(16 * HEAD)):
            content += more
    require_size(len(content), most, subject)
    if path.suffix.lower() in (".zip", ".gz"):
        rows, cells = max(map(content.count, b"\r\n")), sum(map(content.count, b",;|\t "))
        Allowance(path, subject).spend(len(content) + _ROW_BYTES * rows + _CELL_BYTES * cells)
    name = encoding or encoding_of(bytes(content))
    guessed = encoding is None and name == WINDOWS
    try:
        text = content.decode(name, "replace" if guessed else "strict")
    except LookupError:
        raise InputError(f"{subject}: the encoding {name!r} is unknown. Use a name such as 'cp1250'.") from None
    except UnicodeError as error:
        raise InputError(f"{subject} cannot be read as {name} ({error}). Save it as UTF-8 CSV.") from None
    if is_binary(text):
        raise InputError(f"{subject} is not a text file. Save it as CSV, or open it as a layer in QGIS.")
    return text.lstrip("\ufeff").rstrip("\x1a"), guessed


def guarded(cell: str) -> str:
    """A spreadsheet would run a text that starts like a formula, unless an apostrophe stands before it."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguarded(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def split_lines(text: str) -> list[str]:
    """Lines as an editor numbers them; str.splitlines also breaks at other signs."""
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
