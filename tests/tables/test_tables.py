"""Files past the stated limits are refused."""

import gzip
import io

import pytest
import xlsxwriter

from cellease import InputError
from cellease.tables.formats import sources, text
from tests.inputs.exports import assert_traffic, long, read, wide, workbook
from tests.inputs.exports import text as as_text
from tests.tables.test_reader import zipped


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_bombs(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(sources, "ALWAYS_UNPACKED", 1 << 20)
    with pytest.raises(InputError, match="more than 400 times its size"):
        read(tmp_path, pack(b"time,cell,load\n" + b"x" * (8 << 20)))


def test_a_workbook_that_unpacks_too_far(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "ALWAYS_UNPACKED", 0)
    monkeypatch.setattr(sources, "MAX_EXPANSION", 2)
    with pytest.raises(InputError, match="more than 2 times its size"):
        read(tmp_path, workbook(data=long()))


def test_a_value_in_the_far_corner_of_a_sheet(tmp_path):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD100000", 1)
    with pytest.raises(InputError, match="stray value far from the table"):
        read(tmp_path, out.getvalue())


def test_an_endless_line(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_LINE", 1 << 20)
    with pytest.raises(InputError, match="longer than the limit of 1 MB"):
        read(tmp_path, b"a," * (1 << 20))


def test_countless_columns(tmp_path):
    with pytest.raises(InputError, match="limit of 262,144 columns"):
        read(tmp_path, b"time,007" + b"," * 300_000 + b"\n")


def test_a_small_file_may_pack_very_well(tmp_path):
    padded = [[*row, *[" " * 100_000] * 9] for row in wide()]
    assert_traffic(read(tmp_path, gzip.compress(as_text(padded))))


def test_blank_lines_under_a_wide_header(tmp_path):
    with pytest.raises(InputError, match="nearly all rows are blank"):
        read(tmp_path, b"time,007" + b",x" * 500 + b"\n" * 100_000)


@pytest.mark.parametrize("stray", ["1970-01-01 00:00", "9999-12-31 23:00", "2052-03-04 21:00"])
def test_a_stray_date(tmp_path, stray):
    with pytest.raises(InputError, match=r"row 8: .* days from the nearest other time"):
        read(tmp_path, [*wide(), [stray, 0.1, 0.1, 0.1]])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01", "is not text"),
        (gzip.compress(b"time,007\n" * 99)[:-9], "cut short"),
        (b"PAR1 and no more", "cut short"),
        (workbook(data=long())[:2000], "cut short"),
    ],
    ids=["empty", "picture", "gzip", "Parquet", "xlsx"],
)
def test_damaged_files(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)
