"""The year, or the season, of each row."""

import datetime
import re

import numpy as np

from rwlib.records.table import Table
from rwlib.records.words import bare_number, is_missing, plain, role_of

NO_YEAR = -1
_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january enero janeiro", "february febrero fevereiro", "march marzo marco", "april abril",
    "may mayo maio", "june junio junho", "july julio julho", "august agosto",
    "september septiembre setiembre setembro", "october octubre outubro",
    "november noviembre novembro", "december diciembre dezembro",
)  # fmt: skip
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_MONTH_HEADINGS = ("month", "mon", "mo", "mes", "sightingmonth", "calvingmonth", "surveymonth")
_FILLERS = re.compile(r"de|del|of|st|nd|rd|th|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_TIME = re.compile(r"[T ]\d{1,2}:\d\d[\d:.,]* ?([ap]\.? ?m\.?)? ?(Z|UTC|GMT)?([-+][\d:]+)?$", re.I)
_SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)

Readings = dict[str, tuple[int, int]]


def _year(text: str) -> int | None:
    text = text if text.isdigit() else bare_number(text)
    return int(text) if len(text) <= 4 and text.isascii() and text.isdigit() else None


def _without_time(text: str) -> str:
    time = _TIME.search(text, 6)  # No date is shorter, and a later start is faster.
    return text[: time.start()] if time else text


def _year_and_month(year: str, month: str, day: str) -> tuple[int, int] | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        full = int(year)
        if len(year) == 2:
            full += 2000 if 2000 + full <= datetime.date.today().year else 1900
        date = datetime.date(full, _MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return date.year, date.month


def _readings(text: str) -> Readings:
    """The year and month under each order of day, month and year that makes this a date."""
    if _SERIAL.fullmatch(text):
        date = _SPREADSHEET_EPOCH + datetime.timedelta(int(text[:5]))
        return dict.fromkeys(_ORDERS, (date.year, date.month))
    if re.fullmatch(r"(1[89]|20)\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    tokens = map(plain, re.findall(r"\d+|[^\W\d_]+", text))
    parts = [token for token in tokens if not _FILLERS.fullmatch(token)]
    named = [part for part in parts if part in _MONTHS]
    if len(parts) == 2 and named and len(year := parts[1 - parts.index(named[0])]) == 4:
        parts = ["1", named[0], year]
    if len(parts) != 3:
        return {}
    found = {
        order: reading
        for order in _ORDERS
        if (reading := _year_and_month(*(parts[order.index(part)] for part in "ymd")))
    }
    # A leading year or a month's name says nothing of the order in other cells.
    if len(set(found.values())) == 1 and (named or len(parts[0]) == 4):
        return dict.fromkeys(_ORDERS, next(iter(found.values())))
    return found


def years(table: Table, column: int) -> np.ndarray:
    """The season of each row from years or dates, with `NO_YEAR` where there is none."""
    context = table.context
    # Without the time of day there are few distinct dates, however many rows.
    table.rewrite(column, _without_time)
    days = {
        text: _readings(text)
        for text in table.distinct(column)
        if not is_missing(text) and _year(text) is None
    }
    dated = {day: found for day, found in days.items() if found}
    start = context.option("season_start_month", 1) if dated else 1
    given = context.option("date_order") if dated else None
    fitting = [order for order in _ORDERS if all(order in found for found in dated.values())]
    orders = [given] if given else fitting or list(_ORDERS)

    def season_and_month(day: str) -> tuple[int, int]:
        possible = [found for order, found in days[day].items() if order in orders]
        seasons = sorted({year + (1 < start <= month) for year, month in possible})
        if not seasons:
            order = f" in the order {given}" if given else ""
            raise ValueError(f"is not a year or a date{order}. Write it as 2004 or 2004-09-30.")
        if len(seasons) > 1:
            raise ValueError(
                f"could fall in the season of {seasons[0]} or of {seasons[1]}. Set date_order to "
                "dmy, mdy or ymd, or write dates as 2004-09-30."
            )
        return seasons[0], possible[0][1]

    def convert(text: str) -> tuple[int, int]:
        if text in days:
            return season_and_month(text)
        if start > 1 and not is_missing(text):
            raise ValueError("has no month, so its season is not known. Give the full date.")
        year = _year(text)
        return NO_YEAR if year is None else year, 0

    season, month = table.parse(column, convert, np.int32).reshape(-1, 2).T
    if not dated:
        table.explain(column, "holds years")
        return _with_months(table, column, season.astype(np.int64))
    order = f" in the order {orders[0]}" if len(orders) == 1 else ""
    table.explain(column, f"holds dates{order}; {_season_rule(start)}")
    _warn_of_guesses(table, list(dated), month)
    return season.astype(np.int64)


def _season_rule(start: int) -> str:
    if start == 1:
        return "a season is a calendar year"
    return f"a season starts in month {start} and is named after the year in which it ends"


def _month(text: str) -> int:
    """The month that a cell names or numbers, or 0."""
    number = _MONTHS.get(plain(text)) or _year(text) or 0
    return number if number <= 12 else 0


def _with_months(table: Table, column: int, year: np.ndarray) -> np.ndarray:
    """The seasons, where calendar years have their months in a column of their own."""
    found = [n for n in table.unused() if plain(table.headings[n]) in _MONTH_HEADINGS]
    # A column of seasons needs no shift, and a year of birth is not that of the month.
    if len(found) != 1 or role_of(table.headings[column]) not in ("year", None):
        return year
    month, dated = table.parse(found[0], _month, np.int8), year != NO_YEAR
    if (start := table.context.option("season_start_month")) is None:
        _warn_of_guesses(table, [], month[dated])
        return year
    table.refuse(
        dated & (month == 0) & (start > 1),
        f"the column {table.label(found[0])} gives no month, so the season is not known. "
        "Write a month's name, or a number from 1 to 12.",
    )
    table.use(found)
    table.explain(found[0], f"holds the months of those calendar years; {_season_rule(start)}")
    return year + (dated & (start > 1) & (month >= start))


def _warn_of_guesses(table: Table, days: list[str], months: np.ndarray) -> None:
    context = table.context
    if any(_SERIAL.fullmatch(day) for day in days):
        context.warn("Five-digit dates were read as a spreadsheet's count of days from 1900.")
    if any(not re.search(r"\d{4}", day) for day in days):
        context.warn("Years of two digits were read as the latest such year that is not to come.")
    by_month = np.bincount(months, minlength=13)[1:]
    november, december, january, february = by_month[[10, 11, 0, 1]]
    straddles = (december and (january or february)) or (november and january)
    if straddles and "season_start_month" not in context.given:
        last_quiet_month = 12 - int(np.argmin(by_month[::-1]))
        context.warn(
            "The dates straddle the new year, so one season may have been split between two "
            "years. Set season_start_month to the month in which a season starts (perhaps "
            f"{last_quiet_month % 12 + 1}), or to 1 for calendar years."
        )


def year_column(table: Table, *other_roles: str) -> int:
    """The column that dates each row: dates if a season is to be worked out, else years."""
    roles = ["year", "season", "date"]
    if "season_start_month" in table.context.given and table.has("date"):
        roles = ["date"]
    elif table.has("year") and table.has("season") and "year_column" not in table.context.given:
        table.context.warn(
            "There is a column of years and one of seasons, and the years were used. "
            "Set year_column to choose."
        )
    return table.require(*roles, *other_roles, option="year_column")
