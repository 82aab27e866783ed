"""Values at times of their own. A calendar date counts actual days over 365, as XIRR does.

>>> timed({"2024-03-01": 5, "2024-01-01": 7}, None, "The payments")
Timed(times=[12/73, 0], values=[5, 7], origin=datetime.date(2024, 1, 1))
"""

import datetime
import re
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeGuard

import numpy as np
import sympy as sp

from symmakeham.errors import InputError, LimitError
from symmakeham.notation.kinds import TimedLike
from symmakeham.notation.parsing.amounts import rows_in
from symmakeham.notation.parsing.reading import MAX_LISTED, is_list, read_time
from symmakeham.notation.symbols.names import TIME

DAYS_IN_YEAR = 365
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.,+\- Z]*)?\s*")
_A_CALENDAR_YEAR = 1800  # no time so far from 0 is meant as a number of periods


class Timed(NamedTuple):
    """`origin` is the calendar date of time 0, if the times were dates."""

    times: list[sp.Expr]
    values: list[object]
    origin: datetime.date | None


def calendar_date(value: object) -> datetime.date | None:
    """The day, if `value` is a date, a timestamp or ISO text. A time of day is dropped."""
    if hasattr(value, "start_time"):  # a pandas Period
        value = value.start_time
    if isinstance(value, (np.datetime64, datetime.date)) and value != value:  # as for NaN
        raise InputError("A date is missing (NaT).")
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[D]"))
    if isinstance(value, datetime.datetime):
        return value.date()
    if isinstance(value, datetime.date):
        return value
    if not (isinstance(value, str) and _ISO_DATE.fullmatch(value)):
        return None
    try:
        return datetime.date.fromisoformat(value.strip()[:10])
    except ValueError as failure:
        raise InputError(f"{value} is not a date: {failure}.") from None


def years_between(origin: datetime.date, date: datetime.date) -> sp.Expr:
    return sp.Rational((date - origin).days, DAYS_IN_YEAR)


def as_time(value: object, origin: datetime.date | None) -> object:
    """A calendar date as years from `origin`; anything else as it is."""
    date = calendar_date(value)
    if date is None:
        return value
    if origin is None:
        raise InputError(
            f"{date} is a calendar date, and this flow has none: give a number of periods, or "
            "build it with CashFlow.from_times."
        )
    return years_between(origin, date)


def has_times(value: object) -> TypeGuard[TimedLike]:
    """Whether it is a mapping or two columns. A Series is also a plain list, so it is not."""
    if isinstance(value, Mapping):
        return True
    if hasattr(value, "to_numpy") and hasattr(value, "index"):
        return len(getattr(value, "columns", ())) == 2
    rows = rows_in(value) if isinstance(value, str) and "\n" in value.strip() else value
    if not (is_list(rows) and isinstance(rows, Collection) and len(rows)):
        return False
    return all(is_list(row) and len(row) == 2 for row in rows)


def pairs_in(given: object, what: str) -> list[tuple[object, object]]:
    if isinstance(given, str):
        given = _pasted_pairs(given)
    elif hasattr(given, "itertuples"):
        given = given.itertuples(index=False)
    elif hasattr(given, "items"):
        given = given.items()
    rows = list(given) if isinstance(given, Iterable) else []
    if not rows or not all(is_list(row) and len(row) == 2 for row in rows):
        raise InputError(
            f"{what} must be a dict from times, a list of (time, value) pairs or a pandas "
            "Series, with at least one entry."
        )
    if len(rows) > MAX_LISTED:
        raise LimitError(f"{what} are limited to {MAX_LISTED:,} entries.")
    return [(time, value) for time, value in rows]


def _pasted_pairs(pasted: str) -> list[list[str]]:
    """Each amount has its time, so blank rows and columns around them mean nothing."""
    rows = [[cell.strip('"') for cell in row if cell] for row in rows_in(pasted.lstrip("\ufeff"))]
    for number, row in enumerate(rows, 1):
        if len(row) not in (0, 2):
            raise InputError(
                f"Row {number} of the text needs a time and an amount, with a tab between them."
            )
    return [row for row in rows if row]


def timed(given: object, origin: object, what: str) -> Timed:
    """Dates count from `origin`, or else from the earliest. Other times count from 0."""
    keys, values = map(list, zip(*pairs_in(given, what), strict=True))
    dates = [date for date in map(calendar_date, keys) if date is not None]
    start = calendar_date(origin)
    if dates and (len(dates) < len(keys) or (start is None and origin is not None)):
        raise InputError(f"{what} mix calendar dates with other times: use one kind throughout.")
    if dates:
        start = start or min(dates)
        return Timed([years_between(start, date) for date in dates], values, start)
    if start is None and origin is not None and read_time(origin) != 0:
        raise InputError("The origin is a calendar date. Other times count from 0.")
    times = list(map(_time, keys))
    is_far = all(time.is_Rational and time > _A_CALENDAR_YEAR for time in times)
    if is_far and (origin is None or start is not None):
        raise InputError(
            f"The times start at {float(min(times)):g}, which looks like a year or a spreadsheet's "
            "serial date. Give dates, or times from 0; or origin=0 if these are periods."
        )
    return Timed(times, values, start)


def _time(value: object) -> sp.Expr:
    if isinstance(value, (datetime.timedelta, np.timedelta64)):
        days = np.timedelta64(value) / np.timedelta64(1, "D")
        return read_time(float(days), "A number of days") / DAYS_IN_YEAR
    time = read_time(value, "A time")
    if TIME in time.free_symbols or time.is_infinite:
        raise InputError("A time must be finite, and cannot depend on t.")
    return time
