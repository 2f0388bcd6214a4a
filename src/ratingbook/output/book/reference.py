"""The parts of the book that are generated from the code, as Markdown.

They are stored in the pages, so that the manual reads without a build.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from types import ModuleType
from typing import Any, Literal, get_args, get_origin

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

_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end of generated -->)", re.DOTALL)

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


def filled_in(page: str) -> str:
    """The page, with each of its generated parts written anew."""

    def renewed(part: re.Match[str]) -> str:
        opening, name, closing = part.groups()
        return f"{opening}\n{PARTS[name]()}\n{closing}"

    return _GENERATED.sub(renewed, page)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = []
    for row in [head, ["---"] * len(head), *rows]:
        cells = [cell.replace("|", r"\|") for cell in row]
        lines.append(f"| {' | '.join(cells)} |\n")
    return "".join(lines)


def _value(value: Any) -> str:
    if value in (None, [], {}):
        return ""
    # YAML would close a lone value with a mark for the end of the document.
    in_a_list = yaml.safe_dump([value], default_flow_style=True, width=999).strip()
    return f"`{in_a_list[1:-1]}`"


def _in_order(places: Iterable[Place]) -> list[Place]:
    """As their sections stand in the book."""
    labels = [label for chapter in CHAPTERS for label in sources.labels(chapter)]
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
                meaning = field.description
                choices = _choices(field.annotation)
                if choices and key != "correlated_raters":  # its one word is among other forms
                    meaning += f" Values: {', '.join(f'`{choice}`' for choice in choices)}."
                default = None if field.is_required() else field.default
                rows.append((f"`{field.alias or key}`", _value(default), meaning))
        heading = f"`{title}`" if title.islower() else title
        parts.append(
            f"## {heading}\n\n{block.__doc__}\n\n{_table(['Key', 'Default', 'Meaning'], rows)}"
        )
    return "\n".join(parts)


def _choices(annotation: Any) -> list[object]:
    """The values of each `Literal` within a type."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _headings() -> str:
    roles: dict[str, list[str]] = {}
    for kind, known in ROLES.items():
        for role, names in known.items():
            if role not in roles:
                roles[role] = list(names)
            else:
                roles[role] += [
                    f"{name} (in a {kind})" for name in names if name not in roles[role]
                ]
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
        shares = (f"{round(100 * row[status], 1):g}%" for status in list(Status)[:4])
        lines.append([row["bank"], str(row["banks"]), *shares, row["goal"]])
    return _table(head, lines)


def _trials_of_reports(*, sound: bool) -> str:
    rows = error_rates.trials().query("checks == 'report'")
    rows = rows[(rows["goal"] != "") == sound]
    lines = ((x.bank, str(x.banks), f"{x.red:.1%}", f"{x.ambers:.1f}") for x in rows.itertuples())
    return _table(
        ["Banks drawn", "Number", "Any red", "Ambers that no other finding accounts for"], lines
    )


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


def _public_names() -> list[tuple[str, ModuleType, list[str]]]:
    """Under a heading each: the package's own names, and then the methods of each chapter."""
    own = [name for name in ratingbook.__all__ if name not in ("methods", *public.__all__)]
    groups = [("Studies, commands and errors", ratingbook, own)]
    for topic in TOPICS:
        places = [place for place in _in_order(topic.places) if place.is_public]
        names = dict.fromkeys(place.function.__name__ for place in places)
        if names:
            groups.append((topic.name.capitalize(), methods, list(names)))
    untaught = [function.__name__ for function in UNTAUGHT_METHODS]
    return [*groups, ("Tests that decide no finding", methods, untaught)]


def _api() -> str:
    parts = []
    for heading, module, names in _public_names():
        rows = []
        for name in names:
            member = getattr(module, name)
            summary = (inspect.getdoc(member) or "").partition("\n\n")[0]
            rows.append((f"`{name}{_arguments(member)}`", " ".join(summary.split())))
        parts.append(f"### {heading}\n\n{_table([f'In `{module.__name__}`', 'Purpose'], rows)}")
    return "\n".join(parts)


def _arguments(member: Callable[..., object]) -> str:
    """A function's signature without its types."""
    if inspect.isclass(member):
        return ""
    parameters = inspect.signature(member).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def _docstrings() -> str:
    described: set[type] = set()
    return "\n".join(
        f"## {heading}\n\n{_entries(module, names, described)}"
        for heading, module, names in _public_names()
    )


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
    "docstrings": _docstrings,
}
