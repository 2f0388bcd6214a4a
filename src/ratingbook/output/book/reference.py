"""The parts of the book that are generated from the code, as Markdown."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import Any

import pandas as pd
import yaml

import ratingbook
from ratingbook import limits, methods
from ratingbook.bank.columns.roles import ROLES
from ratingbook.display.notebook import sources
from ratingbook.methods import public
from ratingbook.settings import schema
from ratingbook.topics import CHAPTERS
from ratingbook.topics.catalogue import PLACES, TABLES, TOPICS, UNTAUGHT_METHODS
from ratingbook.topics.topic import Place
from ratingbook.verdicts import error_rates
from ratingbook.verdicts.catalogue import CHECKS, rules_table
from ratingbook.verdicts.report import TITLES
from ratingbook.verdicts.status import Status

_BLOCKS: dict[str, type[schema.Block]] = {
    "The top level": schema.Bank,
    "Any table": schema.Source,
    "Unrated obligors": schema.Rated,
    "portfolio": schema.Portfolio,
    "panel": schema.Panel,
    "history": schema.History,
    "settings": schema.Settings,
    "development": schema.Development,
    "rules": schema.Rules,
    "changes": schema.Change,
    "report": schema.Report,
    "report.findings": schema.OwnFinding,
}


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return (
        "\n".join("| " + " | ".join(x.replace("|", r"\|") for x in line) + " |" for line in lines)
        + "\n"
    )


def _value(value: Any) -> str:
    if value in (None, [], {}):
        return ""
    return f"`{yaml.safe_dump([value], default_flow_style=True, width=999).strip()[1:-1]}`"


def _in_order(places: Iterable[Place]) -> list[Place]:
    """As their sections stand in the book."""
    labels = [label for chapter in CHAPTERS for label in sources.sections(chapter)]
    return sorted(places, key=lambda place: labels.index(place.section))


def _index() -> str:
    def row(place: Place) -> list[str]:
        function = f"{{py:func}}`~ratingbook.methods.{place.function.__name__}`"
        return [
            place.item,
            f"{{ref}}`{place.section}`",
            function if place.is_public else "illustration",
        ]

    titles = {"Blochwitz": "Blochwitz et al.", "Hornik": "Hornik et al.", "other": "Beyond these"}
    return "\n".join(
        f"## {titles.get(source, source)}\n\n"
        + _table(
            ["Item", "Section", "Function"],
            (row(x) for x in _in_order(PLACES) if x.source == source),
        )
        for source in dict.fromkeys([*CHAPTERS.values(), "other"])
    )


def _settings() -> str:
    parts = []
    for title, block in _BLOCKS.items():
        rows = []
        for key, field in block.model_fields.items():
            if key in inspect.get_annotations(block) and field.description:
                choices = (
                    re.findall(r"Literal\[(.*?)\]", str(field.annotation))
                    if key != "correlated_raters"
                    else []
                )
                options = "".join(f" Values: {text}.".replace("'", "`") for text in choices)
                default = None if field.is_required() else field.default
                rows.append(
                    (f"`{field.alias or key}`", _value(default), field.description + options)
                )
        heading = f"`{title}`" if title.islower() else title
        parts.append(
            f"## {heading}\n\n{block.__doc__}\n\n{_table(['Key', 'Default', 'Meaning'], rows)}"
        )
    return "\n".join(parts)


def _headings() -> str:
    roles: dict[str, list[str]] = {}
    for kind, known in ROLES.items():
        for role, names in known.items():
            if role not in roles:
                roles[role] = list(names)
            elif more := [name for name in names if name not in roles[role]]:
                roles[role] += [f"{name} (in a {kind})" for name in more]
    return _table(
        ["Role", "Also matched"], ((f"`{role}`", ", ".join(names)) for role, names in roles.items())
    )


def _parameters() -> str:
    rows = (
        (f"`{chapter}`", f"`{name}`", _value(value))
        for chapter in CHAPTERS
        for name, value in sources.example_parameters(chapter).items()
    )
    return _table(["Chapter", "Parameter", "Default"], rows)


def _tables() -> str:
    def where(name: str) -> str:
        return " (CSV only)" if name in TABLES and TABLES[name].obligor_level else ""

    return _table(
        ["Table", "Holds"],
        ((f"`{x}`", title + where(x)) for x, title in TITLES.items()),
    )


def _rules() -> str:
    return _table(
        ["Check", "Default rule"],
        ((f"`{x.check}`", x.rule) for x in rules_table(schema.Bank()).itertuples()),
    )


def _entries(module: ModuleType, names: Iterable[str], described: set[type]) -> str:
    """Each name, followed by the class of its result unless that is `described` already."""
    lines = []
    for name in names:
        member = getattr(module, name)
        if inspect.isclass(member):
            lines.append(f".. autoclass:: {module.__name__}.{name}\n   :members:\n")
            continue
        lines.append(f".. autofunction:: {module.__name__}.{name}\n")
        result = inspect.get_annotations(member, eval_str=True)["return"]
        if hasattr(result, "__dataclass_fields__") and result not in described:
            described.add(result)
            lines.append(f".. autoclass:: {module.__name__}.{result.__name__}\n   :members:\n")
    return "```{eval-rst}\n" + "\n".join(lines) + "```\n"


def _trials(rows: pd.DataFrame) -> str:
    head = ["Banks drawn", "Number", "Red", "Amber", "Inconclusive", "Green", "Goal"]
    lines = []
    for row in rows.to_dict("records"):
        shares = (f"{row[status]:.1%}".replace(".0%", "%") for status in list(Status)[:4])
        lines.append([row["bank"], str(row["banks"]), *shares, row["goal"]])
    return _table(head, lines)


def _trials_of_reports(*, sound: bool) -> str:
    rows = error_rates.trials().query("checks == 'report'")
    rows = rows[(rows["goal"] != "") == sound]
    lines = ((x.bank, str(x.banks), f"{x.red:.1%}", f"{x.ambers:.1f}") for x in rows.itertuples())
    return _table(["Banks drawn", "Number", "Any red", "Ambers that stand alone"], lines)


def _trials_of_opinion(*, fault: bool) -> str:
    rows = error_rates.trials().query("checks == 'opinion calibration'")
    return _trials(rows[rows["fault"] == fault])


def _trials_of_checks() -> str:
    parts = []
    for check in CHECKS.values():
        rows = error_rates.of_check(check.name)
        rows = rows.assign(
            bank=rows["fault"].map({False: "**Sound.** ", True: "**Fault.** "}) + rows["bank"]
        )
        parts.append(f"### {check.title}\n\n{_trials(rows)}")
    return "\n".join(parts)


def _api() -> str:
    """The package's own names, and then the methods of each chapter."""
    described: set[type] = set()
    own = [name for name in ratingbook.__all__ if name not in ("methods", *public.__all__)]
    parts = ["### Studies, commands and errors\n", _entries(ratingbook, own, described)]
    for topic in TOPICS:
        places = [place for place in _in_order(topic.places) if place.is_public]
        names = dict.fromkeys(place.function.__name__ for place in places)
        if names:
            parts += [f"### {topic.name.capitalize()}\n", _entries(methods, names, described)]
    kept = _entries(methods, [function.__name__ for function in UNTAUGHT_METHODS], described)
    parts += ["### Tests that decide no finding\n", kept]
    return "\n".join(parts)


PARTS: dict[str, Callable[[], str]] = {
    "index": _index,
    "settings": _settings,
    "headings": _headings,
    "parameters": _parameters,
    "limits": lambda: "".join(f"- {limit}\n" for limit in limits.ALL),
    "tables": _tables,
    "rules": _rules,
    "sound_reports": lambda: _trials_of_reports(sound=True),
    "strained_reports": lambda: _trials_of_reports(sound=False),
    "sound_opinions": lambda: _trials_of_opinion(fault=False),
    "faulty_opinions": lambda: _trials_of_opinion(fault=True),
    "trials_of_checks": _trials_of_checks,
    "api": _api,
}
