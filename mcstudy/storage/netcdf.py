"""netCDF to and from bytes. Files are made in memory, because HDF5 crashes its process when a disk fills."""

import functools
import io
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr

Array = NDArray[np.generic]
Arrays = Mapping[str, Array]

_MANY_TEXTS = 100_000
_SHORT = 48  # bytes, about what a text of its own length takes in the file


def encoded(dataset: "xr.Dataset") -> bytes:
    import dask

    buffer = io.BytesIO()
    with dask.config.set(scheduler="synchronous"):  # or xarray would lock through the user's dask client
        _with_characters(dataset).to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()


def _with_characters(dataset: "xr.Dataset") -> "xr.Dataset":
    """Very many short texts as rows of characters, which are written 20 times faster and read back the same."""
    import pandas as pd
    import xarray as xr

    for name, variable in list(dataset.data_vars.items()):
        if variable.dtype == object and variable.size >= _MANY_TEXTS:
            codes, distinct = pd.factorize(variable.values.ravel(), use_na_sentinel=False)
            texts = np.array([str(text).encode() for text in distinct])
            if texts.itemsize <= _SHORT and all(isinstance(text, str) for text in distinct):
                rows = texts[codes].reshape(variable.shape)
                stored = xr.Variable(variable.dims, rows, variable.attrs | {"_Encoding": "utf-8"}, {"dtype": "S1"})
                dataset = dataset.assign({name: stored})
    return dataset


def read_dataset(path: Path) -> "xr.Dataset":
    import xarray as xr

    # From memory too: HDF5 would take a lock, which many cluster file systems refuse.
    return xr.load_dataset(io.BytesIO(path.read_bytes()), engine="h5netcdf", decode_timedelta=False)


def attributes_of(path: Path) -> dict[str, object]:
    """Empty unless it is a netCDF-4 file."""
    import h5netcdf

    try:
        with path.open("rb") as stream, h5netcdf.File(stream, "r") as file:
            return dict(file.attrs)
    except Exception:  # a foreign file can fail anywhere in the parser
        return {}


@functools.cache
def warm_up() -> None:
    """The first file that xarray writes costs most of a second in imports."""
    import xarray as xr

    encoded(xr.Dataset({"nothing": ("index", [0.0])}, {"index": [0]}))


def encoded_with_checksum(about: str, arrays: Arrays, dimensions: tuple[str, ...]) -> bytes:
    """As classic netCDF, which takes a millisecond where HDF5 takes thirty."""
    from scipy.io import netcdf_file

    buffer, stored = io.BytesIO(), {n: a.astype(a.dtype.newbyteorder(">")) for n, a in arrays.items()}
    with netcdf_file(buffer, "w", version=2) as file:
        file.about, file.checksum = about, _checksum(about.encode(), stored.values())
        for dimension, size in zip(dimensions, next(iter(stored.values())).shape, strict=True):
            file.createDimension(dimension, size)
        for name, array in stored.items():
            file.createVariable(name, array.dtype, dimensions[: array.ndim])[:] = array
        file.flush()
        return buffer.getvalue()


def read_with_checksum(path: Path, names: Iterable[str]) -> tuple[str, Arrays] | None:
    """The text and those of the named arrays that it has, or None if the file is damaged."""
    from scipy.io import netcdf_file

    content = path.read_bytes()
    try:
        with netcdf_file(io.BytesIO(content), mmap=False) as file:
            arrays = {name: file.variables[name].data for name in names if name in file.variables}
            sound = file.checksum.decode() == _checksum(file.about, arrays.values())
            return (file.about.decode(), arrays) if sound else None
    except Exception:  # a cut or overwritten file can fail anywhere in the parser
        return None


def read_text_alone(path: Path) -> str:
    """The first attribute of a classic file, unchecked. Empty if there is none."""
    try:
        with path.open("rb") as file:
            # The magic number and record count, the dimensions, then the attribute's name, type and length.
            start = file.read(512)
            length_at = start.index(b"about\0\0\0") + 12
            file.seek(length_at + 4)
            return file.read(min(int.from_bytes(start[length_at : length_at + 4]), path.stat().st_size)).decode()
    except (FileNotFoundError, ValueError):
        return ""


def _checksum(about: bytes, arrays: Iterable[Array]) -> str:
    total = zlib.crc32(about)
    for array in arrays:
        total = zlib.crc32(np.ascontiguousarray(array).data, total)
    return f"{total:08x}"
