"""SAS, Stata and SPSS store a date as a number, which only its display format marks."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_DAY = 86_400_000
# SAS's own formats, by their whole names: DTIBAND and DATEGRP are some user's, and no dates.
_LANGUAGE = (
    "(AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|EUR|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE)"
)
_LOCAL = "(MD|YM|YQ)?[LMS]?|MN|WN?|YR|YW"
_ISO = "(E|B|IS)8601"
_WIDTH = r"\d*\.?\d*$"
_SAS_TIMES = (
    "(DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WEEKV|WKDATX|YEAR|YYQC)"
    f"|NLDATM({_LOCAL}|AP|DT|TM|[TW]?Z)|{_LANGUAGE}DFDT|{_ISO}(D[TNZX]|LX)){_WIDTH}"
)
_SAS_DAYS = (
    "(DATE|(DDMMYY|MMDDYY|YYMMDD)[BCDNPS]?|(MMYY|YYMM|YYQR?)[CDNPS]?|YYQZ|MONYY|YYMON|YYWEEK[UVW]"
    f"|YEAR|JULIAN|(WORD|WEEK)DAT[EX]|NLDATE({_LOCAL})|{_LANGUAGE}DF(DD|DE|MY|WDX|WKX)|{_ISO}DA"
    f"|MINGUO|NENGO){_WIDTH}"
)
# The formats, the day that they count from, and the milliseconds in their unit.
_SAS = [(_SAS_TIMES, "1960-01-01", 1000), (_SAS_DAYS, "1960-01-01", _DAY)]
_CLOCKS = {
    "sas7bdat": _SAS,
    "xport": _SAS,
    "dta": [(r"%-?t[cC]", "1960-01-01", 1), (r"%-?t?d", "1960-01-01", _DAY)],
    "sav": [(r"[AEJS]?DATE|QYR|MOYR|WKYR|YMDHMS", "1582-10-14", 1000)],
}
_PERIODS = {"m": (12, "{}-{:02}"), "q": (4, "{}Q{}"), "h": (2, "{}H{}"), "w": (52, "{}W{:02}")}
_CALENDAR = np.array(["0001-01-01", "10000-01-01"], "datetime64[ms]").astype(float)
# The months that began after a leap second, which Stata's %tC counts.
_JANUARIES = (1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006)
_JULYS = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAPS = sorted([*(f"{x}-01" for x in (*_JANUARIES, 2009, 2017)), *(f"{x}-07" for x in _JULYS)])


def as_dates(numbers: pa.Array, kind: str, shown: str) -> pa.Array | None:
    """The dates or periods of a column with the format `shown`, or None if it holds neither.

    >>> [str(as_dates(pa.array([256.0]), "dta", x)[0]) for x in ("%td", "%tq", "%tm")]
    ['1960-09-13', '2024Q1', '1981-05']
    """
    period = re.match(r"%-?t([mqhw])", shown)
    if kind == "dta" and period:
        parts, form = _PERIODS[period[1]]
        values = numbers.drop_null().unique()
        names = [
            form.format(1960 + int(x // parts), int(x % parts) + 1) if np.isfinite(x) else str(x)
            for x in values.to_pylist()
        ]
        return pa.array(names, pa.string()).take(pc.index_in(numbers, values))
    shown = shown if kind == "dta" else shown.upper()
    for pattern, zero, unit in _CLOCKS[kind]:
        if re.match(pattern, shown):
            with np.errstate(over="ignore"):
                times = np.floor(numbers.to_numpy(zero_copy_only=False) * unit)
            times += np.datetime64(zero, "ms").astype(float)
            if re.match(r"%-?tC", shown):
                leaps = np.array(_LEAPS, "datetime64[ms]").astype(float)
                times -= 1000 * np.searchsorted(
                    leaps + 1000 * np.arange(len(leaps)), times, "right"
                )
            beyond = (times < _CALENDAR[0]) | (times >= _CALENDAR[1])
            whole = pa.array(np.where(beyond, np.nan, times), from_pandas=True).cast(pa.int64())
            dates = whole.cast(pa.timestamp("ms"))
            if not (times[np.isfinite(times)] % _DAY).any():
                dates = dates.cast(pa.date32())
            if not beyond.any():
                return dates
            return pc.if_else(beyond, "beyond the calendar", dates.cast(pa.string()))  # a bad cell
    return None
