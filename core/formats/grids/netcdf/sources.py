"""The variables of a NetCDF file, from the GDAL of QGIS or from the netCDF4 package. Neither interprets them."""

from __future__ import annotations

import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ....gdal import GdalError
from ....gdal.host import checked, host_serves, plain_text, session
from ...text import HEAD, Allowance, opened
from .classic import require_whole
from .stored import Stored, Variables

_ONE_AT_A_TIME = threading.RLock()  # netCDF4 releases the GIL, but its library cannot take two threads
_KINDS = {"Byte": "u1", "Int8": "i1", "Int16": "i2", "UInt16": "u2", "Int32": "i4", "UInt32": "u4"}
_KINDS |= {"Int64": "i8", "UInt64": "u8", "Float32": "f4", "Float64": "f8"}


@contextmanager
def stored_variables(path: Path) -> Iterator[tuple[Variables, dict[str, Any]]]:
    """The variables, whose values can be read until the block ends, and the attributes of the file."""
    subject = f"NetCDF file '{path.name}'"
    try:
        with ExitStack() as stack:
            plain = stack.enter_context(_unpacked(path, subject))
            require_whole(plain)
            found, attributes = stack.enter_context((_by_gdal if host_serves("netCDF4") else _by_netcdf4)(plain))
            size = path.stat().st_size
            yield Variables({item.name: item._replace(subject=subject, room=size) for item in found}), attributes
    except (GdalError, OSError, RuntimeError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"'{path.name}' cannot be read as NetCDF ({cause}). Copy the whole file again.") from None


@contextmanager
def _unpacked(path: Path, subject: str) -> Iterator[Path]:
    if path.suffix.lower() not in (".gz", ".zip"):
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        plain, allowance = Path(folder, "grid.nc"), Allowance(path, subject)
        with opened(path) as (source, _), open(plain, "wb") as file:
            while content := source.read(16 * HEAD):
                allowance.spend(file.write(content), "Unpack it first.")
        yield plain


@contextmanager
def _by_netcdf4(path: Path) -> Iterator[tuple[list[Stored], dict[str, Any]]]:
    from netCDF4 import Dataset, VLType

    def attributes(owner: Any) -> dict[str, Any]:
        found = {}
        for name in owner.ncattrs():
            try:
                found[name] = owner.getncattr(name)
            except KeyError:  # of a type that the file defines
                continue
        return found

    def walk(group: Any) -> Iterator[Stored]:
        for name, item in group.variables.items():
            plain = not isinstance(item.datatype, VLType) and item.dtype.kind in "iuf"
            yield Stored(
                f"{group.path}/{name}".lstrip("/"),
                tuple(f"{own.group().path}/{own.name}".lstrip("/") for own in item.get_dims()),
                item.shape,
                attributes(item),
                item.dtype.str[1:] if plain else "",
                item.__getitem__,
                tuple(chunks) if isinstance(chunks := item.chunking(), list) else (),
            )
        for inner in group.groups.values():
            yield from walk(inner)

    with _ONE_AT_A_TIME, ExitStack() as stack:
        try:
            file = stack.enter_context(Dataset(path))
            file.set_auto_maskandscale(False)
            found = list(walk(file)), attributes(file)
        except (AttributeError, IndexError, ValueError) as error:  # as it raises those of the library
            raise OSError(str(error)) from None
        yield found


@contextmanager
def _by_gdal(path: Path) -> Iterator[tuple[list[Stored], dict[str, Any]]]:
    def walk(group: Any) -> Iterator[Stored]:
        for name in group.GetMDArrayNames(["SHOW_ALL=YES"]) or ():
            if name != plain_text(name):
                raise OSError("a name in it is damaged")
            if (array := group.OpenMDArray(name)) is not None:
                held.append(array)
                yield _described(gdal, held, path)
        for name in group.GetGroupNames() or ():
            yield from walk(checked(group.OpenGroup(name)))

    with session() as gdal:
        # The file closes with the last of these, and Windows cannot replace an open one. The prefix names the driver.
        held = [checked(gdal.OpenEx(f"NETCDF:{path}", gdal.OF_MULTIDIM_RASTER, ["netCDF"]))]
        try:
            yield list(walk(held[0].GetRootGroup())), _attributes(gdal, held[0].GetRootGroup())
        finally:
            held.clear()


def _kind(gdal: Any, owner: Any) -> str:
    numeric = owner.GetDataType().GetClass() == gdal.GEDTC_NUMERIC
    return _KINDS.get(gdal.GetDataTypeName(owner.GetDataType().GetNumericDataType()), "") if numeric else ""


def _attributes(gdal: Any, owner: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for item in owner.GetAttributes(["SHOW_ALL=YES"]):
        name = plain_text(item.GetName())
        if kind := _kind(gdal, item):
            numbers = np.array(item.ReadAsDoubleArray() if item.GetTotalElementsCount() else ())
            found[name] = numbers.astype(kind) if kind[0] == "f" or kind[1] != "8" else _whole(numbers)
        elif item.GetDataType().GetClass() == gdal.GEDTC_STRING:
            text = item.Read()
            found[name] = list(map(plain_text, text)) if isinstance(text, list) else plain_text(text)
    return found


def _whole(numbers: np.ndarray) -> np.ndarray:
    return numbers.astype(np.int64) if (np.abs(numbers) < 2**53).all() else numbers


def _described(gdal: Any, held: list[Any], path: Path) -> Stored:
    array, number = held[-1], len(held) - 1
    name, kind, attributes = array.GetFullName().lstrip("/"), _kind(gdal, array), _attributes(gdal, array)
    shape = tuple(dimension.GetSize() for dimension in array.GetDimensions())
    limit = np.ravel(attributes.get("valid_range", attributes.get("valid_max", 0)))
    if kind == "i2" and len(shape) > 1 and limit.dtype.kind == "i" and 127 < limit.max(initial=0) < 256:
        # Before 3.7, GDAL widens bytes here. Such a range says that they are unsigned.
        plane = checked(gdal.Open(f'NETCDF:"{path}":/{name}'))
        kind = "i1" if plane.GetRasterBand(1).DataType == gdal.GDT_Byte else kind

    def raw(part: tuple[slice, ...]) -> np.ndarray:
        spans = [range(size)[cut] for size, cut in zip(shape, part)]
        counts = [len(span) for span in spans]
        window = {"array_start_idx": [span.start for span in spans], "count": counts} if spans else {}
        content = held[number].Read(buffer_datatype=gdal.ExtendedDataType.Create(gdal.GDT_Float64), **window)
        return np.frombuffer(checked(content)).reshape(counts)

    dimensions = tuple(plain_text(dimension.GetFullName()).lstrip("/") for dimension in array.GetDimensions())
    return Stored(name, dimensions, shape, attributes, kind, raw, tuple(array.GetBlockSize() or ()))
