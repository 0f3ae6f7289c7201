import gzip
import io
import zipfile

import pytest

from skylease_data.text import csv_cell, printable, read_text
from skylease_orchestrator.errors import InputError

TEXT = "name = 'Café'\nsize = 3\n"


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_usual_encodings_are_detected(write, encoding):
    assert read_text(write(TEXT.encode(encoding))) == TEXT


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_line_ends_become_newlines(write, line_end):
    assert read_text(write(TEXT.replace("\n", line_end))) == TEXT


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped(only=data)])
def test_packed_files_are_unpacked_whatever_their_name(write, pack):
    assert read_text(write(pack(TEXT.encode()))) == TEXT


@pytest.mark.parametrize(("end", "text"), [(b"", ""), (b"\r\n", "\n"), (b"\xe9", "é")])
def test_a_long_file_is_checked_to_its_end(write, end, text):
    assert read_text(write(b"x" * 600_000 + end)) == "x" * 600_000 + text


def test_a_named_code_page_is_used(write):
    assert read_text(write("基站".encode("gbk")), encoding="gbk") == "基站"


def test_a_byte_order_mark_overrules_the_named_code_page(write):
    assert read_text(write(TEXT.encode("utf-16")), encoding="gbk") == TEXT


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda data: zipped(only=data)])
def test_the_size_limit_applies_to_the_unpacked_text(write, pack):
    with pytest.raises(InputError, match=r"larger than the limit of 0\.001 MB"):
        read_text(write(pack(b"0" * 1001)), max_bytes=1000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(TEXT.encode())[:-10], "damaged"),
        (zipped(a="1", b="2"), "the zip holds a, b"),
        (zipped(**{"[Content_Types].xml": ""}), "save it as CSV"),
        (b"PAR1....", "a Parquet file"),
    ],
    ids=["cut short", "two files", "xlsx", "parquet"],
)
def test_a_file_that_is_not_one_text_is_refused_with_the_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(write(content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot be read: No such file"):
        read_text(tmp_path / "absent.csv")


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t1"])
def test_a_formula_in_a_csv_cell_is_quoted(text):
    assert csv_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["-1.5e3", "north-1", ""])
def test_numbers_and_plain_text_in_a_csv_cell_are_untouched(text):
    assert csv_cell(text) == text


def test_printable_text_has_no_terminal_codes_and_is_cut_short():
    assert printable("\x1b[2Jé" + "x" * 9, limit=6) == "\\x1b[2Jéx…"
