"""What a header says about its column."""

import re
from functools import lru_cache

# The first role that fits wins, so "year_week" is a week and "week ending date" too.
_TIME_WORDS = {
    "week": "week weeks wk epiweek yearweek isoweek mmwrweek kw semana semaine settimana "
    "неделя 周 周次 週",
    "date": "date dates daterep datetime timestamp datum fecha tarih tanggal дата 日期",
    "month": "month months yearmonth yyyymm mes mês mois mese maand месяц 月 月份 年月",
    "quarter": "quarter qtr quartal trimestre квартал 季度",
    "year": "year years yr año ano année annee anno jaar rok tahun год 年 年份 年度",
    "day": "day days tag dia día jour giorno день 日",
    "time": "time t period periodo período période zeit tiempo temps 时间",
}
_ENDINGS = {"week": "woche", "date": "datum", "month": "monat", "year": "jahr"}
_COUNTS = re.compile(
    r"\b(cases?|deaths?|counts?|notifications|infections|infected|admissions|fälle|anzahl|casos"
    r"|cas|casi)\b|病例|发病数"
)
_RATES = re.compile(
    r"\b(rates?|per|percent|percentage|ratio|share|population|pop|tasa|taux)\b|%|率"
)
_CODES = re.compile(r"\b(id|code|fips|index|lat|latitude|long|lon|longitude)$|^(no|unnamed 0)$")


@lru_cache(maxsize=4096)
def words(header: str) -> str:
    """A header as lower-case words: "EpiWeek_2" is "epi week 2"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])
    return " ".join(re.findall(r"[^\W_]+|%", spaced.casefold()))


def time_role(header: str) -> str | None:
    """The part of a time that a header names: year, quarter, month, week, day, date or time."""
    text = words(header)
    measured = names_counts(header) or re.search(
        r"\b(per|this|last|current|previous|average|age|life)\b|\d (day|week|month|year)", text
    )
    if measured and not re.match(r"(year|quarter|month|week|day) of |(.* )?date\b", text):
        return None
    for role, known in _TIME_WORDS.items():
        ending = _ENDINGS.get(role, " ")
        if any(word in known.split() or word.endswith(ending) for word in text.split()):
            return role
    return None


def names_rates(header: str) -> bool:
    """Whether a header names a rate or a population: numbers that do not add up like cases."""
    return bool(_RATES.search(re.sub(r"\bper (day|week|month|year)\b", "", words(header))))


def names_counts(header: str) -> bool:
    """Whether a header names cases, deaths or the like."""
    return bool(_COUNTS.search(words(header)))


def names_codes(header: str) -> bool:
    """Whether a header names numbers that identify a row and measure nothing."""
    return bool(_CODES.search(words(header)))
