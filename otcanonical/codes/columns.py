"""A named column of a table that a code printed, perhaps among other lines."""

import csv
import re
from collections.abc import Iterator

from otcanonical.text import headers, words

SEPARATORS = ("\t", ";", ",", "|", " ")


def column_values(text: str, name: str) -> list[float]:
    """The column's value in each row. The table may go on under a repeat of its header."""
    lines = text.splitlines()
    tables = [table for table in _headers(lines, name) if _has_rows(lines, *table)]
    if not tables:
        raise ValueError(f"no table has a column {name!r} with rows under it; the first line is {text[:80]!r}")
    start, separator, header = tables[0]
    column = headers.find_column(header, name)
    values: list[float] = []
    is_labelled = is_elsewhere = False
    for line in lines[start + 1 :]:
        cells = _cells(line, separator)
        if _header(line, separator) == header:
            is_elsewhere = False
        elif is_elsewhere or not cells or line.lstrip().startswith("#"):
            continue
        elif not any(map(_is_value, cells)):
            # As many words as columns, and no number: units under the header, or else another table's header.
            is_elsewhere = bool(values) and len(_header(line, separator)) == len(header) > 1 and _has_letter(line)
        elif _is_value(cells[0]) or (_fills(cells, header, column) and (is_labelled or not values)):
            is_labelled |= not _is_value(cells[0])
            values.append(_row_value(cells, header, column))
        elif is_labelled:
            raise ValueError(f"the row {line.strip()[:80]!r} does not fit the header")
    return values


def _headers(lines: list[str], name: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each line that names the column: its index, its separator and its cells."""
    first_word = headers.key(name).partition(" ")[0]
    for index, line in enumerate(lines):
        for separator in SEPARATORS if first_word in line.casefold() else ():
            header = _header(line, separator)
            if headers.key(name) in headers.keys(header) and (len(header) > 1 or separator == " "):
                yield index, separator, header
                break


def _has_rows(lines: list[str], start: int, separator: str, header: list[str]) -> bool:
    """Whether a row of numbers follows within a few lines of units or rules, and no likelier header comes first."""
    for line in lines[start + 1 : start + 6]:
        cells = _cells(line, separator)
        if any(map(_is_value, cells)):
            return len(cells) == len(header) or (all(map(_is_value, cells)) and _is_first_text(lines, start, line))
    return False


def _is_first_text(lines: list[str], start: int, row: str) -> bool:
    return not any(map(_has_letter, lines[start + 1 : lines.index(row, start + 1)]))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return headers.spaced_cells(line)
    cells = [cell.strip() for cell in next(csv.reader([line.strip().strip("|")], delimiter=separator), [])]
    return cells[:-1] if cells and not cells[-1] else cells


def _header(line: str, separator: str) -> list[str]:
    cells = headers.uncommented(_cells(line, separator), separator == " ")
    return headers.with_units_joined(cells) if separator == " " else cells


def _has_letter(line: str) -> bool:
    return any(map(str.isalpha, line))


def _is_value(cell: str) -> bool:
    """A number, however garbled. A rule of asterisks is none."""
    return words.is_numeric(cell.replace(",", ".")) and not re.fullmatch(r"\*{25,}", cell)


def _fills(cells: list[str], header: list[str], column: int) -> bool:
    return len(cells) == len(header) and _is_value(cells[column])


def _row_value(cells: list[str], header: list[str], column: int) -> float:
    if len(cells) != len(header):
        raise ValueError(
            f"the row {' '.join(cells)[:80]!r} has {len(cells)} fields and the header {len(header)}; "
            "have fields run together, or was the row cut short?"
        )
    if (value := words.number(cells[column])) is None:
        hint = "; have the code write a point" * ("," in cells[column])
        raise ValueError(f"{cells[column][:40]!r} is no number{hint}")
    return value
