"""Values at times of their own. A calendar date counts actual days over 365, as XIRR does.

>>> timed({"2024-03-01": 5, "2024-01-01": 7}, None, "The payments")
Timed(times=[12/73, 0], values=[5, 7], origin=datetime.date(2024, 1, 1))
"""

import datetime
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import sympy as sp

from symmakeham.errors import InputError, LimitError
from symmakeham.notation.amounts import rows_in
from symmakeham.notation.names import TIME
from symmakeham.notation.reading import MAX_LISTED, is_list, read_time

DAYS_IN_YEAR = 365
_ISO_DATE = re.compile(r"\s*\d{4}-\d\d-\d\d([T ]\d\d:\d\d\S*)?\s*")
_OTHER_DATE = re.compile(r"\s*(\d\d?([-/.])\d\d?\2\d{2,4}|\d{4}([-/.])\d\d?(\3\d\d?)?)\s*")
_A_CALENDAR_YEAR = 1800  # no time so far from 0 is meant as a number of periods


class Timed(NamedTuple):
    """`origin` is the calendar date of time 0, if the times were dates."""

    times: list[sp.Expr]
    values: list[object]
    origin: datetime.date | None


def calendar_date(value: object) -> datetime.date | None:
    """The day, if `value` is a date, a timestamp or ISO text. A time of day is dropped."""
    if isinstance(value, (np.datetime64, datetime.date)) and value != value:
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


def has_times(value: object) -> bool:
    """Whether it is a mapping, or a list of pairs."""
    if isinstance(value, Mapping):
        return True
    is_table = is_list(value) and not hasattr(value, "to_numpy") and len(value) > 0  # type: ignore[arg-type]
    return is_table and all(is_list(row) and len(row) == 2 for row in value)  # type: ignore[attr-defined]


def pairs_in(given: object, what: str) -> list[tuple[object, object]]:
    if isinstance(given, str):
        given = rows_in(given)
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
    zero = sp.S.Zero if origin is None or start is not None else _time(origin)
    times = [_time(key) - zero for key in keys]
    if origin is None and all(time.is_Integer and time > _A_CALENDAR_YEAR for time in times):
        raise InputError(
            f"The times start at {min(times)}, which looks like a year or a spreadsheet's serial "
            "date. Give dates, or the year of time 0 as origin=, or origin=0 if they are periods."
        )
    return Timed(times, values, start)


def _time(value: object) -> sp.Expr:
    if isinstance(value, str) and (found := _OTHER_DATE.fullmatch(value)):
        if found[3] != "." and found[3] != "/" or found[4]:  # 2000.5 and 1000/12 are numbers
            raise InputError(f"Write the date {value} as year-month-day, such as 2024-03-01.")
    time = read_time(value, "A time")
    if TIME in time.free_symbols or time.is_infinite:
        raise InputError("A time must be finite, and cannot depend on t.")
    return time
