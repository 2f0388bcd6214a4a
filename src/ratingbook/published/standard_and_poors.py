"""Standard & Poor's defaults and rated obligors, 1981 to 2000, as the R package QRM gives them."""

import pandas as pd

GRADES = ["A", "BBB", "BB", "B", "CCC"]

_DEFAULTS_OF_OBLIGORS = """
    1981 0/484 0/267 0/217 0/81 0/11
    1982 2/478 1/292 7/167 5/162 3/14
    1983 0/455 1/305 2/171 7/157 0/16
    1984 0/457 2/295 2/172 6/181 3/19
    1985 0/514 0/282 3/204 11/204 2/19
    1986 1/551 1/295 3/232 25/291 3/17
    1987 0/505 0/317 1/268 12/358 6/63
    1988 0/520 0/333 3/291 16/418 13/59
    1989 0/561 2/334 2/282 14/416 16/55
    1990 0/584 2/347 10/286 31/365 15/48
    1991 0/602 2/376 6/241 39/287 19/61
    1992 0/678 0/399 0/243 16/225 12/51
    1993 0/762 0/458 1/286 5/236 6/50
    1994 1/845 0/528 1/374 9/346 4/26
    1995 0/1024 2/639 3/428 17/405 8/29
    1996 0/1087 0/718 3/471 11/438 1/28
    1997 0/1144 1/834 1/551 15/476 3/27
    1998 0/1183 3/997 5/662 32/700 11/32
    1999 1/1208 2/1085 8/793 63/899 22/73
    2000 1/1215 4/1157 10/887 69/961 25/86
"""


def yearly_counts() -> pd.DataFrame:
    rows = [
        (int(year), grade, *map(int, reversed(cell.split("/"))))
        for year, *cells in map(str.split, _DEFAULTS_OF_OBLIGORS.strip().splitlines())
        for grade, cell in zip(GRADES, cells, strict=True)
    ]
    return pd.DataFrame(rows, columns=["period", "grade", "obligors", "defaults"])
