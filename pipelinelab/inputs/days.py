"""The day column: 1, 2, 3 or dates, in any order, with none missing and none twice."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from .names import key_of, text_of
from .numbers import readings
from .report import Cell, Report, quoted

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(r"[t ]\d\d?:\d\d.*$")
_WEEKDAY_OR_SUFFIX = re.compile(
    r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|[年月日]|\bof\b"
)
_SPREADSHEET_DATES = range(30_000, 80_000)  # what a date of 1982 to 2119 turns into when it loses its format


def read_days(cells: Sequence[Cell], dayfirst: bool | None, report: Report) -> list[int] | None:
    """The day of each row, counted from 1, or None once the faults are reported."""
    before = len(report.problems)
    counts = [_day_number(cell.value) for cell in cells]
    numbered = 2 * counts.count(None) <= len(cells)
    if not numbered:
        orders = {None: ["dmy", "mdy", "ymd"], True: ["dmy"], False: ["mdy"]}[dayfirst]
        choices = sorted(
            (_dates(cells, order) for order in orders), key=lambda c: (c.count(None), not _run(c))
        )
        counts = choices[0]
        if (
            None not in counts
            and not _run(counts)
            and any(None not in c and c != counts for c in choices[1:2])
        ):
            cause = f"in dates like {quoted(cells[0].value)} either the day or the month could come first"
            cure = "Write them as 2025-12-31, or pass dayfirst=True or dayfirst=False"
            report.error(cells[0], f"{cause}, and neither way gives one row for each day", cure)
            return None
    rows: dict[int, Cell] = {}
    for cell, count in zip(cells, counts, strict=True):
        if count is None:
            kind = "a day number" if numbered else "a date"
            cause = f"{quoted(cell.value)} is not {kind}" if text_of(cell.value) else "the day is missing"
            report.error(cell, cause, "Write 1, 2, 3 in every row, or dates like 2025-12-31 in every row")
        elif count in rows:
            report.error(
                cell, f"day {text_of(cell.value)} is also in row {rows[count].row}", "Keep one of them"
            )
        else:
            rows[count] = cell
    first = min(rows, default=1)
    if None not in counts:  # an unreadable day would be reported again as a missing one
        if numbered and first != 1 and first not in _SPREADSHEET_DATES:
            report.error(rows[first], f"the first day is {first}", "Start with day 1, or write dates")
        for a, b in pairwise(sorted(rows)):
            if b > a + 1:
                gap = f"day {a + 1} is" if numbered else "a day is"
                gap = gap if b == a + 2 else f"{b - a - 1} days are"
                cause = f"{gap} missing between {text_of(rows[a].value)} and {text_of(rows[b].value)}"
                report.error(rows[b], cause, "Give every day a row, with 0 where there is no demand")
    return None if len(report.problems) > before else [c - first + 1 for c in counts if c is not None]


def _day_number(value: Any) -> int | None:
    """3, "3.0" and "Day 3" are all day 3."""
    if isinstance(value, str):
        value = re.sub(r"^(day|d|روز) ?", "", key_of(text_of(value)))
    values, unit = readings(value)
    whole = [int(n) for n in values.values() if n % 1 == 0 and abs(n) < 1e7 and not unit]
    return min(whole, default=None)


def _run(counts: list[int | None]) -> bool:
    """Whether these are successive days."""
    days = sorted(count for count in counts if count is not None)
    return bool(days) and days == list(range(days[0], days[0] + len(counts)))


def _dates(cells: Sequence[Cell], order: str) -> list[int | None]:
    """Each cell as a count of days, if its numbers come in this order of day, month and year."""
    dates = [_fields(cell.value, order) for cell in cells]
    months = {fields["m"] for fields in dates if fields}
    # Dates without a year get one that has a 29 February only if they do, and that may turn at New Year.
    spring = 2024 if {"d": 29, "m": 2} in dates else 2025
    turn = min(set(range(1, 14)) - months) if {12, 1} <= months else 13
    return [_count(f.get("y", spring - (f["m"] > turn)), f["m"], f["d"]) if f else None for f in dates]


def _fields(value: Any, order: str) -> dict[str, int]:
    if isinstance(value, date) and text_of(value):
        return {"y": value.year, "m": value.month, "d": value.day}
    text = _WEEKDAY_OR_SUFFIX.sub(" ", _CLOCK.sub("", key_of(text_of(value))[:100]))
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    digits, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", text)
    named = [m for m, name in enumerate(_MONTHS.split(), 1) if words and name.startswith(words[0])]
    if words and (len(words) > 1 or len(named) != 1):
        return {}
    if digits and len(digits[0]) == 4:
        order = "ymd"
    elif words or (digits and len(digits[-1]) == 4 and order == "ymd"):
        order = "dmy"
    if len(digits) + len(words) == 2:
        order = order.replace("y", "")
    if len(digits) + len(words) != len(order):
        return {}
    fields = dict(zip(order.replace("m", "") if words else order, map(int, digits), strict=True))
    return {"m": named[0], **fields} if words else fields


def _count(year: int, month: int, day: int) -> int | None:
    """A number that grows by one a day, or None if there is no such date."""
    if 1300 <= year < 1500:  # the Iranian calendar: six months of 31 days, five of 30, and the rest
        new_year, next_year = (365 * y + (8 * y + 21) // 33 for y in (year, year + 1))
        count = new_year + 30 * (month - 1) + min(month - 1, 6) + day
        return count if 1 <= month <= 12 and 1 <= day <= 30 + (month <= 6) and count <= next_year else None
    try:
        return date(year + 2000 if year < 100 else year, month, day).toordinal()
    except (ValueError, OverflowError):
        return None
