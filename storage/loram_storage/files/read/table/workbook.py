"""From one sheet of an xlsx workbook to a table."""

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field, replace
from typing import Any

import openpyxl

from loram import InputError
from loram.graph import SAMPLE_SIZE, Table, counted, named
from loram.internal import ReadOptions, Unclear
from loram_storage.files.read.failures import ZIP_ERRORS, damaged_on
from loram_storage.files.read.limits import MAX_MARKUP_BYTES, check_bytes
from loram_storage.files.read.table.cells import filled_width, table_of_rows
from loram_storage.files.read.table.titles import find_header, find_start, title_phrases

# openpyxl has no error of its own for damage. A missing part is a KeyError, broken XML a
# SyntaxError, and an element that it does not expect a TypeError or an AttributeError.
_OPENPYXL_ERRORS = (*ZIP_ERRORS, LookupError, SyntaxError, TypeError, AttributeError)
_WORKBOOK = "an xlsx workbook"


@dataclass
class _Sheet:
    """The rows of a sheet that have content."""

    title: str
    rows: list[list[str]] = field(default_factory=list)
    row_numbers: list[int] = field(default_factory=list)
    dated_rows: list[int] = field(default_factory=list)  # with a date where a node should stand
    comments: list[str] = field(default_factory=list)


def read_workbook(data: bytes, options: ReadOptions) -> Table:
    """The table in the sheet that the options name, or in the only sheet that holds one."""
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions
        with damaged_on(_OPENPYXL_ERRORS, _WORKBOOK):
            members = zipfile.ZipFile(io.BytesIO(data)).infolist()
            check_bytes(sum(member.file_size for member in members), MAX_MARKUP_BYTES)
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        if options.sheet is not None and options.sheet not in book.sheetnames:
            raise InputError(f"it has no sheet {options.sheet!r}, only {book.sheetnames}")
        wanted = [sheet for sheet in book.worksheets if options.sheet in (None, sheet.title)]
        sheets = [_read_sheet(sheet, options) for sheet in wanted]
    sheet = _choose_sheet([sheet for sheet in sheets if sheet.rows], options)

    start, titles = find_start(sheet.rows[:SAMPLE_SIZE], len(sheet.rows), options)
    dated = [number for number in sheet.dated_rows if number >= sheet.row_numbers[start]]
    if dated and options.names != "exact":
        raise Unclear(
            f"row {dated[0]} holds a date, as spreadsheets make of names such as MARCH1",
            "write the name as text, or pass --names exact to take the dates as names",
        )
    table = table_of_rows(sheet.rows[start:], sheet.row_numbers[start:], "row")
    other_sheets = named("sheet", [title for title in book.sheetnames if title != sheet.title])
    ignored = (*other_sheets, *title_phrases(titles), *counted(len(sheet.comments), "comment row"))
    return replace(table, format="xlsx", ignored=ignored, remarks=titles + sheet.comments)


def _choose_sheet(sheets: list[_Sheet], options: ReadOptions) -> _Sheet:
    if not sheets:
        raise InputError("it is empty")
    tables = [sheet for sheet in sheets if any(len(row) > 1 for row in sheet.rows)]
    tables = [x for x in tables if find_header(x.rows[:SAMPLE_SIZE], options) is not None] or tables
    if len(tables) > 1:
        titles = [sheet.title for sheet in tables]
        raise InputError(f"the sheets {titles} all hold tables; choose one with --sheet")
    return (tables or sheets)[0]


def _read_sheet(worksheet: Any, options: ReadOptions) -> _Sheet:
    sheet = _Sheet(worksheet.title)
    worksheet.reset_dimensions()  # some writers state wrong ones
    stored_rows = enumerate(worksheet.iter_rows(), 1)
    while True:
        with damaged_on(_OPENPYXL_ERRORS, _WORKBOOK):  # openpyxl parses a row when it is asked for
            number, cells = next(stored_rows, (0, ()))
            values = [cell.value for cell in cells]
            formats = [cell.number_format if type(cell.value) is int else "" for cell in cells]
        if not number:
            return sheet
        row = list(map(_as_shown, values, formats))
        if not any(row):
            continue
        is_prose = len(row[0].split()) > 1 or not any(row[1:])
        if options.comments and row[0].startswith("#") and is_prose:
            sheet.comments.append(" ".join(row))
            continue
        sheet.rows.append(row[: filled_width(row)])
        sheet.row_numbers.append(number)
        if any(isinstance(value, datetime.date | datetime.time) for value in values[:2]):
            sheet.dated_rows.append(number)


def _as_shown(value: object, number_format: str | None) -> str:
    """A cell's value as the text that the user sees."""
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if number_format and re.fullmatch("00+", number_format):
        return str(value).zfill(len(number_format))  # as 007
    return str(value).strip()
