"""The same panel in each format that researchers keep, and the limits on what they unpack to."""

import bz2
import gzip
import io
import lzma
import pickle
import re
import struct
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from mcstudy import InputError, read_panel
from mcstudy.data.formats import table, text

DATES = pd.date_range("2020-01-07", periods=10, freq="W-TUE", name="date")
WIDE = pd.DataFrame(np.arange(20).reshape(10, 2) / 8 + 2, DATES, ["y1", "y10"])
CSV = WIDE.to_csv().encode()
UNIX_DAYS = (DATES - pd.Timestamp(0)).days.to_numpy(float)


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(**files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"folder/{name}.csv", content)
    return buffer.getvalue()


def matlab(**variables):
    return saved(lambda file: scipy.io.savemat(file, variables, do_compression=True))


def r_value(values, **attributes):
    """A vector in R's serialisation: of texts, of values already serialised, or of numbers."""
    if isinstance(values[0], str):
        form, body = 16, b"".join(struct.pack(">ii", 0x40009, len(one)) + one.encode() for one in values)
    elif isinstance(values[0], bytes):
        form, body = 19, b"".join(values)
    else:
        form, code = (13, "i") if isinstance(values[0], int) else (14, "d")
        body = struct.pack(f">{len(values)}{code}", *values)
    flags = form | 256 * ("class" in attributes) | 512 * bool(attributes)
    return struct.pack(">ii", flags, len(values)) + body + (r_pairs(attributes) if attributes else b"")


def r_pairs(named):
    pairs = [struct.pack(">iiii", 0x402, 1, 0x40009, len(key)) + key.encode() + one for key, one in named.items()]
    return b"".join(pairs) + struct.pack(">i", 254)


def r_class(*names):
    return {"class": r_value(names)}


R_START, R_DATES = b"X\n" + struct.pack(">iii", 2, 0x40300, 0x20300), r_value(UNIX_DAYS, **r_class("Date"))
R_FRAME = r_value(
    [R_DATES, *(r_value(WIDE[name].to_numpy()) for name in WIDE)],
    names=r_value(["date", *WIDE]),
    **{"row.names": r_value([-(2**31), -10])},
    **r_class("tbl_df", "tbl", "data.frame"),
)


def r_matrix(rows=b"\0\0\0\xfe", **attributes):
    names = r_value([rows, r_value(list(WIDE))])
    return R_START + r_value(WIDE.to_numpy().T.ravel(), dim=r_value([10, 2]), dimnames=names, **attributes)


FORMATS = {
    "gzip": lambda: gzip.compress(CSV),
    "bzip2": lambda: bz2.compress(CSV),
    "xz": lambda: lzma.compress(CSV),
    "zip": lambda: zipped(README=b"About these data", quotes=CSV),
    "parquet": lambda: saved(WIDE.to_parquet),
    "long parquet": lambda: saved(WIDE.rename_axis(columns="tenor").stack().reset_index(name="yield").to_parquet),
    "feather": lambda: saved(WIDE.reset_index().to_feather),
    "stata 114": lambda: saved(lambda file: WIDE.to_stata(file, convert_dates={"date": "td"})),
    "stata 118": lambda: saved(lambda file: WIDE.to_stata(file, version=118)),
    "matlab matrix": lambda: matlab(
        dates=UNIX_DAYS + 719529, yields=WIDE.to_numpy(), names=np.array(list(WIDE), object)
    ),
    "matlab struct": lambda: matlab(data={"date": UNIX_DAYS + 719529, **{k: WIDE[k].to_numpy() for k in WIDE}}),
    "rds": lambda: gzip.compress(R_START + R_FRAME),
    "rda": lambda: lzma.compress(b"RDX2\n" + R_START + r_pairs({"n": r_value([1.0]), "curve": R_FRAME})),
    "r matrix": lambda: r_matrix(r_value(list(DATES.strftime("%Y-%m-%d")))),
    "zoo": lambda: r_matrix(index=R_DATES, **r_class("zoo")),
    "xts": lambda: r_matrix(index=r_value(UNIX_DAYS * 86400 - 3600), **r_class("xts", "zoo")),
}


@pytest.mark.parametrize("make", FORMATS.values(), ids=FORMATS)
def test_each_format_gives_the_same_panel_and_a_damaged_one_a_message(read, refusal, assert_same, make):
    assert_same(read(content := make()), read_panel(WIDE))
    assert "quotes.csv cannot be opened" in refusal(content[: len(content) // 2])


def test_a_matlab_matrix_takes_its_maturities_from_a_vector_but_not_their_unit(read, refusal, assert_same):
    content = matlab(dates=UNIX_DAYS + 719529, mats=[12.0, 120.0], y=WIDE.to_numpy().T)
    assert "--maturity-unit" in refusal(content)
    assert_same(read(content, maturity_unit="months"), read_panel(WIDE))


def test_an_archives_files_are_its_sheets(read, workbook):
    book = workbook({"Oil": [["date", "F1"], *([day.date(), 50] for day in DATES)]}).read_bytes()
    content = zipped(yields=CSV, oil=book)
    assert "folder/oil.csv/Oil" in read(content).notes[0]
    assert read(content, sheet="oil").units == "prices"


@pytest.mark.parametrize(("module", "name", "extra"), [("pyarrow", "parquet", "arrow"), ("rdata", "rds", "r")])
def test_a_missing_extra_is_named(refusal, monkeypatch, module, name, extra):
    content = FORMATS[name]()
    monkeypatch.setitem(sys.modules, module, None)
    assert f"mcstudy[{extra}]" in refusal(content)


def test_a_pickle_is_refused_unread(refusal):
    assert "pickle" in refusal(pickle.dumps(WIDE))
    assert "pickle" in refusal(gzip.compress(pickle.dumps(WIDE)))


def test_limits_apply_after_unpacking(refusal, monkeypatch):
    zeros = pd.DataFrame({"a": np.zeros(300_000)})
    packed = [gzip.compress(b"0" * 2**21), zipped(a=b"0" * 2**21), matlab(a=zeros.to_numpy())]
    packed += [saved(zeros.to_parquet), saved(zeros.to_feather)]
    monkeypatch.setattr(text, "MOST_BYTES", 2**20)
    monkeypatch.setattr(table, "MOST_UNPACKED_BYTES", 2**20)
    for content in packed:
        assert len(content) < 2**20
        assert "over the limit of 1 MB" in refusal(content)
    monkeypatch.setattr(table, "MOST_CELLS", 1000)
    assert "3,000 rows" in refusal(saved(zeros[:3000].to_feather))


@pytest.mark.parametrize("compression", ["lz4", "zstd"])
@pytest.mark.parametrize("kind", [object, "category"])
def test_feather_is_measured_before_it_is_unpacked(read, refusal, monkeypatch, compression, kind):
    frame = WIDE.reset_index().assign(remark=pd.Series([letter * 2**18 for letter in "abcdefghij"], dtype=kind))
    content = saved(lambda file: frame.to_feather(file, compression=compression, chunksize=3))
    monkeypatch.setattr(table, "MOST_UNPACKED_BYTES", 3 * 2**20)
    np.testing.assert_array_equal(read(content).quotes, WIDE)
    monkeypatch.setattr(table, "MOST_UNPACKED_BYTES", 2 * 2**20)
    # With its packed bytes spoilt, any attempt to unpack the file would give another message.
    spoilt = re.sub(rb"(?s)(\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)....", rb"\1oops", content)
    assert spoilt != content
    assert "over the limit of 2 MB" in refusal(spoilt)


def test_a_huge_sequence_in_r_is_not_expanded(write):
    symbols = b"".join(struct.pack(">iiii", 2, 1, 0x40009, len(s)) + s for s in (b"compact_intseq", b"base"))
    about, end = symbols + struct.pack(">i", 2) + r_value([13]), struct.pack(">i", 254)
    with pytest.raises(InputError, match="1,000,000,000 rows"):
        read_panel(write(R_START + struct.pack(">i", 238) + about + end + r_value([1e9, 1.0, 1.0]) + end))
