"""The rows of cells that a file may hold: one reading for each separator, or for each worksheet."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from otcanonical.text.decoding import decode, read_limited

MAXIMUM_MEGABYTES = 50


@dataclass(frozen=True)
class Sheet:
    """Rows with their numbers in the file. A worksheet has a name and no separator."""

    rows: Iterator[tuple[int, list[Any]]]
    separator: str = ""
    name: str = ""


def readings(path: Path) -> list[Sheet]:
    content = read_limited(path, MAXIMUM_MEGABYTES)
    if content.startswith(b"PK\x03\x04"):
        return _worksheets(content, path.name)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path.name} is an old or encrypted Excel file; save it as xlsx or CSV")
    text = decode(content, path.name)
    return [Sheet(_text_rows(text, separator, path.name), separator) for separator in "\t;,| "]


def _text_rows(text: str, separator: str, what: str) -> Iterator[tuple[int, list[Any]]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{what}, row {reader.line_num}: {error}; is a quote left open?") from None


def _worksheets(content: bytes, what: str) -> list[Sheet]:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > 2 * MAXIMUM_MEGABYTES * 10**6:
            raise ValueError(f"it unpacks to {unpacked / 1e6:.0f} MB, past the limit of {2 * MAXIMUM_MEGABYTES} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:
        raise ValueError(f"{what} cannot be read as an xlsx workbook: {error}") from None
    return [Sheet(_worksheet_rows(sheet, what), name=sheet.title) for sheet in book.worksheets]


def _worksheet_rows(sheet: Any, what: str) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # Some writers declare a wrong size, which would cut the table short.
    try:
        for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            yield number, [cell if type(cell) in (int, float) else "" if cell is None else str(cell) for cell in cells]
    except Exception as error:
        raise ValueError(f"{what}, sheet {sheet.title!r} is damaged: {error}") from None
