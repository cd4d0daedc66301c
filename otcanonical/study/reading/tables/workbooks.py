"""The cells of an xlsx workbook."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from otcanonical.study.reading.tables.merges import Merges


class Workbook:
    def __init__(self, path: Path, unpacked_megabytes: int) -> None:
        self._what, self._content = path.name, path.read_bytes()
        try:
            self._archive = archive = zipfile.ZipFile(io.BytesIO(self._content))
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > unpacked_megabytes * 10**6:
                raise ValueError(f"it unpacks to {unpacked / 1e6:.0f} MB, past the limit of {unpacked_megabytes} MB")
            self._values = self._open(data_only=True)
            settings = b"".join(archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        except Exception as error:
            raise ValueError(f"{path.name} cannot be read as an xlsx workbook: {error}") from None
        #: Libraries that write formulas without calculating them leave this request for the next spreadsheet.
        self._awaits_calculation = bool(re.search(rb'fullCalcOnLoad="(1|true)"', settings))
        self.names: list[str] = [sheet.title for sheet in self._values.worksheets]
        self._merges: dict[str, Merges] = {}

    def rows(self, name: str) -> Iterator[tuple[int, list[Any]]]:
        return enumerate(self._merges_of(name).filled(self._stored_rows(name)), 1)

    def is_merged_with_above(self, name: str, number: int, column: int) -> bool:
        return self._merges_of(name).is_merged_with_above(number, column)

    def require_values(self, name: str, columns: dict[int, str]) -> None:
        """Refuse formulas that were never calculated: openpyxl stores nothing for them, and XlsxWriter stores 0."""
        stored: dict[int, dict[int, Any]] = {k: {} for k in columns}
        pairs = zip(self._cells(self._open(data_only=False)[name]), self._cells(self._values[name]), strict=True)
        for number, (typed, values) in enumerate(pairs, 1):
            for k in (k for k in columns if k < len(typed) and typed[k] != values[k]):
                stored[k][number] = values[k]
        for k, values_by_row in stored.items():
            blank = [number for number, value in values_by_row.items() if not value]
            is_all_blank = len(blank) == len(values_by_row)
            if self._awaits_calculation:
                is_stale = is_all_blank or None in values_by_row.values()
            else:  # A spreadsheet may have saved the zeros again, without calculating.
                is_stale = is_all_blank and list(values_by_row.values()).count(0) > 1
            if blank and is_stale:
                raise ValueError(
                    f"{self._what}, row {blank[0]}, column {columns[k]}: its formulas were never calculated, so the "
                    "file holds 0 or nothing for them. Open it in a spreadsheet, recalculate all of it, and save it"
                )

    def _stored_rows(self, name: str) -> Iterator[list[Any]]:
        for cells in self._cells(self._values[name]):
            yield [cell if type(cell) in (int, float) else "" if cell is None else str(cell) for cell in cells]

    def _merges_of(self, name: str) -> Merges:
        """openpyxl only reads them if it holds the whole workbook in memory."""
        if name not in self._merges:
            try:
                xml = self._archive.read(vars(self._values[name])["_worksheet_path"])
            except (zipfile.BadZipFile, zlib.error) as error:
                raise ValueError(f"{self._what}, sheet {name!r} is damaged: {error}") from None
            self._merges[name] = Merges(xml, partial(self._stored_rows, name))
        return self._merges[name]

    def _open(self, data_only: bool) -> Any:
        import openpyxl  # Slow to import, and seldom needed.

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which do not matter here.
            return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=data_only)

    def _cells(self, sheet: Any) -> Iterator[tuple[Any, ...]]:
        sheet.reset_dimensions()  # Some writers declare a wrong size, which would cut the table short.
        try:
            yield from sheet.iter_rows(values_only=True)
        except Exception as error:
            raise ValueError(f"{self._what}, sheet {sheet.title!r} is damaged: {error}") from None
