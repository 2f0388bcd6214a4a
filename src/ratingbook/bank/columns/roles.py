"""The roles that a column can play in a bank's tables, and the headings that each goes by."""

from collections.abc import Sequence

from ratingbook.bank.layouts.totals import names_total
from ratingbook.reading.headings import Lexicon, Roles, candidates, key


def _names(text: str) -> list[str]:
    return text.split(", ")


_GRADE = _names(
    "rating, rating grade, internal grade, internal rating, rating class, risk grade, risk rating, "
    "final grade, final rating, sub grade, credit rating, credit grade, ratingklasse, ratingnote"
)
_PD = _names(
    "probability of default, default probability, estimated pd, pd estimate, predicted pd, "
    "average pd, avg pd, mean pd, mid pd, assigned pd, grade pd, one year pd, 1y pd, pd 1y, "
    "expected default rate, ausfallwahrscheinlichkeit"
)
_OBLIGOR = _names(
    "obligor id, id, customer id, customer, customer number, borrower id, borrower, client id, "
    "counterparty id, counterparty, issuer id, issuer, cik, lei, kundennummer"
)
_OBLIGORS = _names(
    "number of obligors, no of obligors, num obligors, n obligors, obligor count, "
    "obligors count, # of obligors, n, count, "
    "borrowers, number of borrowers, customers, number of customers, accounts, number of accounts, "
    "loans, number of loans, anzahl, schuldner, anzahl schuldner, anzahl kreditnehmer"
)
_DEFAULTS = _names(
    "number of defaults, no of defaults, num defaults, n defaults, default count, bads, "
    "# of defaults, observed defaults, actual defaults, defaulters, ausfälle, anzahl ausfälle"
)
_PERIOD = _names(
    "year, cohort, cohort year, reporting date, reporting period, reference date, snapshot date, "
    "as of date, quarter, jahr, stichtag"
)
_DEFAULT_RATE = _names("observed default rate, actual default rate, odr, ausfallrate")
_EXPOSURE = _names("ead, exposure at default, exposure amount, outstanding")
_RATED_ON = _names("rating date, date of rating, date rated, ratingdatum")
_TECHNICAL = _names("technical defaults, technical default flag, technischer ausfall")
_DEFAULTED_ON = _names("default date, date of default, ausfalldatum")

ROLES: dict[str, Roles] = {
    "portfolio": {
        "grade": _GRADE,
        "score": _names("rating score, model score, credit score, risk score"),
        "pd": _PD,
        "default": _names(
            "default flag, default indicator, default status, defaulted, is default, bad, "
            "bad flag, good/bad, outcome, ausfall, ausgefallen"
        ),
        "obligors": _OBLIGORS,
        "survivors": _names(
            "goods, good, number of goods, non defaults, number of non defaults, non defaulted, "
            "non defaulters, not defaulted, no default, survived, gute, nicht ausgefallen"
        ),
        "defaults": _DEFAULTS,
        "default_rate": _DEFAULT_RATE,
        "default_state": [],
        "weight": _names("sample weight, sampling weight"),
        "obligor": _OBLIGOR,
        "period": _PERIOD,
        "segment": _names("portfolio segment, business segment, sub portfolio"),
        "exposure": _EXPOSURE,
        "lgd": _names("loss given default"),
        "technical_default": _TECHNICAL,
        "proposed_grade": _names(
            "proposed rating, model grade, model rating, "
            "grade before override, rating before override"
        ),
        "override_reason": _names("reason for override"),
        "challenger": _names(
            "challenger score, challenger grade, challenger rating, challenger pd"
        ),
        "next_grade": _names("next rating, grade next year, rating next year"),
        "external_rating": _names("agency rating, external grade"),
        "rated_on": _RATED_ON,
        "defaulted_on": _DEFAULTED_ON,
    },
    "panel": {
        "obligor": _OBLIGOR,
        "rater": _names("rating agency, agency, bank, lender, rating source"),
        "pd": _PD,
        "rating": ["grade", *_GRADE[1:]],
        "rated_on": [*_RATED_ON, "date"],
        "exposure": _EXPOSURE,
    },
    "history": {
        "period": [*_PERIOD, "date"],
        "obligors": _OBLIGORS,
        "defaults": _DEFAULTS,
        "default_rate": _DEFAULT_RATE,
        "grade": _GRADE,
    },
    "sample": {"obligors": _OBLIGORS},
    "default_list": {
        "obligor": _OBLIGOR,
        "defaulted_on": [*_DEFAULTED_ON, *_names("date, datum, month, default month, period")],
        "technical_default": [*_TECHNICAL, "technical"],
    },
    "scale": {"grade": _GRADE, "pd": _PD},
    "lifetime_pds": {
        "grade": _GRADE,
        "years": _names("year, horizon, term, tenor, t, month, months, jahr, jahre, laufzeit"),
        "pd": [*_PD, *_names("cumulative pd, cum pd, lifetime pd, cpd")],
    },
}

DATE_HEADINGS = _names(
    "date, datum, eventdate, effectivedate, validfrom, month, monthend, snapshot, asof"
)
_RATES = {"pd", "lgd", "default_rate", "challenger"}
_SCALED = {"exposure"}
_AMOUNTS = {"obligors", "survivors", "defaults", "exposure"}
_OPTIONAL = {"lgd", "survivors"}
_SUM_OF = "(sumof|summevon|sommede)"  # as a pivot table heads its columns
_RESEMBLING = {
    "grade": [
        "(pd|risk|retail|rating|score)?(pool|band|bucket)(id|code|name)?",
        "pd(range|scale|class|bandbreite)|fourchettedepd|rowlabels|zeilenbeschriftungen",
    ],
    "obligor": [
        "(loan|account|acct|contract|facility|client|cust|company|firm|entity|debtor)"
        "(id|identifier|no|nr|num|number|key|sequencenumber)",
        "obligor(identifier|no|nr|number|key)|(id|identifiant)(client|loan)",
        "kunde|(kunden|konto|vertrags|kreditnehmer|partner)(id|nr|nummer)",
    ],
    # The long ones are those of the template EU CR9. In two rows, the obligors' words come first.
    "defaults": [
        "(numberofobligors.*)?ofwhich.*defaulted.*|.*davon.*ausgefallen.*|.*dont.*défaut.*",
        f"{_SUM_OF}(defaults?|defaultflag|bads?|ausfälle)",
    ],
    "obligors": [
        "numberofobligorsatthe(endof(the)?previousyear|start|beginning).*",
        "anzahlderschuldner(zum|am)ende.*|nombrededébiteursàlafin.*|anzahl(der)?kunden",
        f"{_SUM_OF}(obligors|accounts|customers|loans|count|n)|countof.+|anzahlvon.+",
    ],
    "default_rate": [
        "observedaveragedefaultrate|beobachtetedurchschnittlicheausfall.*|tauxdedéfautmoyenobservé"
    ],
    "pd": [
        "(simple|arithmetic|obligorweighted|numberweighted)averagepd|durchschnittlichepd|pdmoyenne",
        "(averageof|mittelwertvon|moyennede)pd",
    ],
    "exposure": [f"{_SUM_OF}(exposure|ead)"],
}


def _lacks_period(headings: Sequence[str]) -> bool:
    """A rating history is dated by its rows, whatever its files are called."""
    roles = candidates(headings, LEXICONS["portfolio"]).keys()
    dated = "rated_on" in roles or any(key(heading) in DATE_HEADINGS for heading in headings)
    return "period" not in roles and (not dated or bool({"default", "defaults"} & roles))


def _lexicon(names: Roles) -> Lexicon:
    lacks_period = _lacks_period if "period" in names else lambda _: False
    resembling = {role: "|".join(patterns) for role, patterns in _RESEMBLING.items()}
    if "survivors" not in names:  # only a portfolio has its contents checked against them
        resembling = {}
    return Lexicon(
        names, _RATES, _SCALED, _AMOUNTS, names_total, lacks_period, _OPTIONAL, resembling
    )


LEXICONS = {kind: _lexicon(roles) for kind, roles in ROLES.items()}
ANY_TABLE = _lexicon(
    {x: y for kind in ROLES if kind != "lifetime_pds" for x, y in ROLES[kind].items()}
)


def kind_of_table(headings: Sequence[str]) -> str:
    """Whether a table is a portfolio, a panel or a history."""
    portfolio = candidates(headings, LEXICONS["portfolio"]).keys()
    panel = candidates(headings, LEXICONS["panel"]).keys()
    history = candidates(headings, LEXICONS["history"]).keys()
    if {"rater", "obligor"} <= panel and not {"default", "defaults"} & portfolio:
        return "panel"
    rated = {"grade", "score", "pd"} & portfolio
    if portfolio == {"period", "grade", "default_rate"}:
        return "history"
    has_rates = {"obligors", "default_rate"} & history
    return "history" if "period" in history and has_rates and not rated else "portfolio"
