"""The data frames in files that Arrow, Stata, MATLAB and R save. Their readers only parse, and run no code."""

import io
import re
import struct
import warnings
import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mcstudy.data.formats.table import MOST_UNPACKED_BYTES, refuse_if_huge, refuse_if_unpacks_huge

Frames = dict[str, pd.DataFrame]

# Feather writes what a buffer unpacks to, which pyarrow tells only afterwards, before its LZ4 or Zstandard frame.
_FRAME_SIZE = re.compile(rb"(?s)\0\0(?=\x04\x22\x4d\x18|.\xb5\x2f\xfd|.\x2a\x4d\x18)(?<=(.{8}))")


def from_arrow(content: bytes, name: str) -> Frames:
    import pyarrow as pa
    import pyarrow.dataset as ds

    form = ds.IpcFileFormat()
    if parquet := content.startswith(b"PAR1"):  # Repeated texts stay packed.
        columns = ds.ParquetFileFormat().make_fragment(pa.py_buffer(content)).physical_schema.names
        form = ds.ParquetFileFormat(dictionary_columns=columns)
    file = form.make_fragment(pa.py_buffer(content))
    sizes = [group.total_byte_size for group in file.row_groups] if parquet else _FRAME_SIZE.findall(content)
    refuse_if_unpacks_huge(name, sum(size if parquet else int.from_bytes(size, "little") for size in sizes))
    flat = [column for column in file.physical_schema if not column.type.num_fields]  # Lists have no bound.
    refuse_if_huge(name, rows := file.count_rows(), len(flat))
    fixed = [c.type for c in flat if pa.types.is_primitive(c.type) or pa.types.is_fixed_size_binary(c.type)]
    refuse_if_unpacks_huge(name, rows * sum(kind.bit_width for kind in fixed if kind != pa.null()) // 8)
    return {"": file.to_table(columns=[column.name for column in flat]).to_pandas()}


def from_stata(content: bytes, name: str) -> Frames:
    with pd.read_stata(io.BytesIO(content), iterator=True) as file:
        frame = file.read()
        frame.attrs["variable_labels"] = file.variable_labels()
    return {"": frame}


def from_matlab(content: bytes, name: str) -> Frames:
    from scipy.io import loadmat

    at, unpacked = 128, 0
    while at < len(content):  # Each variable is packed on its own, and does not say its size.
        form, size = struct.unpack_from("<II" if content[126:128] == b"IM" else ">II", content, at)
        packed, at = content[at + 8 : at + 8 + size] * (form == 15), at + 8 + size
        unpacked += len(zlib.decompressobj().decompress(packed, MOST_UNPACKED_BYTES + 1))
        refuse_if_unpacks_huge(name, unpacked)
    return _frames(loadmat(io.BytesIO(content), simplify_cells=True))


def from_r(content: bytes, name: str) -> Frames:
    import rdata

    def sequence(state: rdata.parser.RObject) -> tuple[rdata.parser.RObjectInfo, object]:
        refuse_if_huge(name, int(state.value[0]), 1)  # R saves 1:1e9 in a few bytes.
        return rdata.parser.DEFAULT_ALTREP_MAP[b"compact_realseq"](state)

    def times(seconds: object, attributes: Mapping[str, list[str]]) -> pd.DatetimeIndex:
        zone, utc = attributes.get("tzone", [""])[0], pd.to_datetime(seconds, unit="s", utc=True)
        return utc.tz_convert(str(zone)) if zone else utc.round("D")  # Midnight, wherever it was saved.

    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP) | {
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days.astype(float), np.nan), unit="D"),
        "POSIXct": times,
        "xts": lambda values, about: _frame(values).set_axis(times(about["index"], about)),
        "zoo": lambda values, about: _frame(values).set_axis(about["index"]),
        "ts": lambda values, _: _frame(values),
    }
    packed = {**rdata.parser.DEFAULT_ALTREP_MAP, b"compact_intseq": sequence, b"compact_realseq": sequence}
    with warnings.catch_warnings(action="ignore"):  # Of each class, such as a tibble, that is read as its parent.
        saved = rdata.conversion.convert(rdata.parser.parse_data(content, altrep_constructor_dict=packed), classes)
    return _frames(saved if isinstance(saved, dict) else {"": saved})


def _frame(values: object) -> pd.DataFrame:
    frame = pd.DataFrame(values.to_pandas() if hasattr(values, "to_pandas") else values).rename_axis(None)
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    return frame.set_axis([f"column {at + 1}" for at in frame.columns], axis=1) if unnamed else frame


def _frames(saved: Mapping[str, object]) -> Frames:
    """Each matrix, with any vectors of its dates and maturities; then the vectors as long as the dates."""
    ranks = {key: getattr(one, "ndim", 0) for key, one in saved.items()}
    vectors = {key: pd.Series(np.asarray(one)) for key, one in saved.items() if ranks[key] == 1}
    dates = next((one for key, one in vectors.items() if re.search("(?i)date|^time", key)), pd.Series())
    names = [one for key, one in vectors.items() if re.search("(?i)^mat|tau|tenor|term|name|label", key)]
    frames = {key: _frame(one) for key, one in saved.items() if ranks[key] == 2}
    for key, frame in frames.items():
        if "column 1" in frame:
            frame = _frame(frame.to_numpy().T) if len(frame) != len(dates) == frame.shape[1] else frame
            fitting = [
                *names,
                *(["date", *one] for one in names if len(dates) != len(frame)),
            ]  # Dates, then quotes.
            heads = next((one for one in fitting if len(one) == frame.shape[1]), frame.columns)
            frame = frame.convert_dtypes().set_axis([str(head).removesuffix(".0") for head in heads], axis=1)
            frames[key] = frame.set_axis(pd.Index(dates, name="date")) if len(dates) == len(frame) else frame
    if len(beside := {key: one for key, one in vectors.items() if len(one) == len(dates)}) > 1:
        frames["vectors"] = pd.DataFrame(beside)
    for key, inner in saved.items():
        frames |= {f"{key}/{k}": one for k, one in _frames(inner).items()} if isinstance(inner, dict) else {}
    return frames
