"""Find the table in a sheet: its header under any title, its columns among the notes, its rows of data."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from . import units
from .headers import Headers, check_unit, squashed
from .names import Formula, Products, key_of, text_of
from .numbers import is_number, readings
from .report import Cell, Report, quoted
from .schema import Column
from .sheets import Line, Sheet

HEADER_DEPTH = 100  # rows with something in them that are searched for the header

_NOTES = re.compile(r"$|unnamed: \d+$|(notes?|comments?|remarks?|description|source|توضیحات|یادداشت)\b")
_TOTAL = re.compile(r"(grand )?(totals?|sum|جمع|مجموع)\b( ?[(\[].*|:)?$")

Row = dict[str, Cell]


@dataclass
class Table:
    """The rows of data, by the columns' proper names. A column that was not found is in no row."""

    name: str
    dialect: str
    found: bool = False
    rows: list[Row] = field(default_factory=list)
    units: list[Cell] = field(default_factory=list)  # as written in the header
    unused: list[Cell] = field(default_factory=list)  # the headers of other columns that hold numbers

    def column(self, name: str) -> list[Cell]:
        return [row[name] for row in self.rows if name in row]


def find_table(
    sheet: Sheet, name: str, columns: Sequence[Column], report: Report, products: Products | None = None
) -> Table:
    """Make out the table in a sheet, and report what is wrong with its layout."""
    table = Table(name, sheet.dialect)
    report.problems += sheet.problems
    lines = [line for line in sheet.lines if any(map(text_of, line[1]))]
    if sheet.problems or (not lines and sheet.dialect == "frame" and name in ("interfaces", "batches")):
        table.found = not sheet.problems
        return table
    headers = Headers(columns, products if name == "demand" else None)
    required = [column.name for column in columns if not column.optional]
    top = _header_line(lines, headers, required)
    if top is None:
        wanted = ", ".join(["day", *required] if name == "demand" else required)
        cause = "no row names its columns" if lines else "it is empty"
        report.error(
            Cell(None, name), cause, f"Put a header above the data, with {wanted} each in its own cell"
        )
        return table
    for row, values in lines[:top]:
        if foreign := units.FOREIGN.search(" ".join(map(text_of, values))):
            cure = "Make sure that volumes are in m³: nothing is converted"
            report.doubt(Cell(None, name, row), f"the title speaks of {foreign[0]!r}", cure)
    table.found = True
    header = [Cell(value, name, lines[top][0], text_of(value)) for value in lines[top][1]]
    places = _place_columns(table, header, headers, columns, report)
    body = _data_lines(lines[top + 1 :], places, products or Products(()))
    if body and _is_unit_line(body[0][1], places):
        row, values = body.pop(0)
        for i, column in places.items():
            check_unit(Cell(None, name, row, header[i].column), column, text_of(_at(values, i)), report)
    for row, values in body:
        table.rows.append(
            {c.name: Cell(_at(values, i), name, row, header[i].column) for i, c in places.items()}
        )
        if sheet.dialect == "," and _is_shifted(values, header, places):
            cause = "it has more numbers than columns for them, as when a comma splits 1,200 or 0,5"
            report.error(Cell(None, name, row), cause, 'Write 1200 or 0.5, or put the number in "quotes"')
    for i, head in enumerate(header):
        if i not in places:
            cells = [head._replace(value=_at(values, i), row=row) for row, values in body]
            _check_spare_column(table, head, [cell for cell in cells if text_of(cell.value)], report)
    return table


def _at(values: Sequence[Any], i: int) -> Any:
    return values[i] if i < len(values) else None


def _header_line(lines: list[Line], headers: Headers, required: list[str]) -> int | None:
    """The first of the lines that name the most columns."""
    best, most = None, 0
    for i, (_, values) in enumerate(lines[:HEADER_DEPTH]):
        names = headers.names_in(values)
        if len(names) > most:
            best, most = i, len(names)
        if most > 1 and names.issuperset(required):
            break
    return best


def _place_columns(
    table: Table, header: list[Cell], headers: Headers, columns: Sequence[Column], report: Report
) -> dict[int, Column]:
    """The column at each position of the header."""
    places: dict[int, Column] = {}
    for i, cell in enumerate(header):
        if match := headers.match(cell.value):
            column, unit = match
            if column in places.values():
                report.error(cell, f"there are two columns for {column.name}", "Remove or rename one")
                continue
            places[i] = column
            check_unit(cell, column, unit, report)
            table.units.append(cell._replace(value=unit))
    found = {column.name for column in places.values()}
    spare = {squashed(str(cell.column)): cell.column for i, cell in enumerate(header) if i not in places}
    for column in columns:
        if not column.optional and column.name not in found:
            close = difflib.get_close_matches(squashed(column.name), spare, n=1)
            cure = "Add it" + (
                f", in {column.unit.label}" if column.unit not in (units.NONE, units.DAY) else ""
            )
            cure += f", or rename {quoted(spare[close[0]])} if that is the one" if close else ""
            report.error(header[0]._replace(column=column.name), "the column is missing", cure)
    return places


def _data_lines(lines: list[Line], places: dict[int, Column], products: Products) -> list[Line]:
    """Leave out the lines that hold only a remark, and a last line of totals."""
    kept: list[Line] = []
    for row, values in lines:
        filled = [values[i] for i in places if text_of(_at(values, i))]
        above = kept[-1][0] if kept else None
        apart = isinstance(row, int) and isinstance(above, int) and row > above + 1
        lone = len(filled) == 1 < len(places) and not products.find(filled[0])
        if filled and not (lone and _is_remark(filled[0], apart)):
            kept.append((row, values))
    return kept[:-1] if len(kept) > 1 and _ends_in_totals(kept, places, products) else kept


def _is_remark(value: Any, apart: bool) -> bool:
    """Whether a cell that is alone in its row is a remark, rather than a row that was left unfinished."""
    if not isinstance(value, str) or isinstance(value, Formula):
        return False
    text = key_of(text_of(value))
    if text.startswith(("#", "*", "//")) or _NOTES.match(text) or not re.search(r"[^\W_]", text):
        return True
    return len(re.findall(r"[^\W\d]{2,}", text)) >= (2 if apart else 4)


def _ends_in_totals(lines: list[Line], places: dict[int, Column], products: Products) -> bool:
    """A last line labelled Total is one, unless it may be a product of that name."""
    labels = [_at(lines[-1][1], i) for i, c in places.items() if c.unit in (units.NONE, units.DAY)]
    if not any(_TOTAL.match(key_of(text_of(label))) and not products.find(label) for label in labels):
        return False
    amounts = [i for i, column in places.items() if column.unit is units.VOLUME]
    columns = [[min(readings(_at(values, i))[0].values(), default=0) for _, values in lines] for i in amounts]
    adds_up = len(lines) > 2 and all(not c[-1] or math.isclose(c[-1], sum(c[:-1])) for c in columns)
    return bool(products.names) or adds_up


def _is_unit_line(values: Sequence[Any], places: dict[int, Column]) -> bool:
    """Whether the line under the header gives the columns' units."""
    texts = [(column.unit, text_of(_at(values, i))) for i, column in places.items()]
    written = [(unit, text) for unit, text in texts if text not in ("", "-")]
    ours = any(unit.accepts(text) for unit, text in written if unit is not units.NONE)
    return not written or (ours and not any(is_number(text) for _, text in written))


def _is_shifted(values: Sequence[Any], header: list[Cell], places: dict[int, Column]) -> bool:
    """Whether an unquoted comma has pushed a number out of its column, into the notes or past the header."""
    texts = [text_of(value) for value in values]
    for i in range(min(places) + 1, len(texts)):
        if i not in places and is_number(texts[i]):
            title = key_of(text_of(header[i].value)) if i < len(header) else ""
            halves = (f"{a},{b}" for a, b in pairwise(texts[min(places) + 1 : i + 1]))
            split = any(re.fullmatch(r"\d{1,3},\d{3}(\.\d+)?|0,\d+", pair) for pair in halves)
            if len(texts) > len(header) or (split and _NOTES.match(title)):
                return True
    return False


def _check_spare_column(table: Table, head: Cell, cells: list[Cell], report: Report) -> None:
    """Notes and totals may stand beside the data. A column of units may only repeat ours."""
    title = key_of(text_of(head.value))
    numeric = 2 * sum(is_number(cell.value) for cell in cells) > len(cells)
    if title in ("unit", "units"):
        for cell in cells:
            if not any(unit.accepts(text_of(cell.value)) for unit in units.OURS):
                cure = "Convert the row to m³ and hours, and correct or remove the unit"
                report.error(cell, f"the unit {quoted(cell.value)} is not one of ours", cure)
    elif numeric and not _NOTES.match(title) and not _TOTAL.match(title):
        table.unused.append(head)
