"""``bank.yml``: safe to load, strict about its keys, and faithful to what was typed."""

import re

import pytest

from ratingbook import InputError, Study, run
from ratingbook.api import inputs_of
from ratingbook.output import starter
from support import RMH, RMH_CHI_SQUARE

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)


def study(folder, text, encoding="utf-8"):
    (folder / "bank.yml").write_text(text, encoding=encoding)
    return Study.from_file(folder / "bank.yml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_yaml_does_not_change_a_label(tmp_path, encoding):
    labels = ["NO", "1.10", "1.1", "on", "1e3", "12:30", "Prüfung"]
    (tmp_path / "data").mkdir()
    RMH.assign(grade=labels).to_csv(tmp_path / "data" / "a.csv", index=False)
    found = study(
        tmp_path, f"scale: [{', '.join(labels)}]\nportfolio:\n  file: data\\a.csv\n", encoding
    )
    assert list(found.table("backtest")["grade"]) == labels


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("portfolo: {}", 'Did you mean "portfolio"'),
        (
            "settings: {confidnce: 0.9}",
            'settings: unknown key "confidnce". Did you mean "confidence"',
        ),
        ("settings: {confidence: 95}", "settings.confidence"),
        ("settings: {asset_correlation: corprate}", 'Did you mean "corporate"'),
        ("title: a\ntitle: b", "line 2.*twice"),
        ("title: !!python/object/apply:os.getcwd []", "not allowed"),
        ("portfolio:\n\tfile: a", "line 2"),
        ("- a", "must hold settings"),
        ("format: 2", "newer ratingbook"),
        ("portfolio: {file: missing.csv}", "does not exist"),
        ("portfolio: {period: 2024}", "portfolio.file"),
        ("scale: [A, B, A]", "twice"),
        ("scale: {A: 5%, B: 1%}", "best grade first"),
        ("scale: {A: 0.5, B: 2}", "0.012 or 1.2%"),
        ("chapters: {overides: {}}", 'Did you mean "overrides"'),
        ("chapters: {overrides: {table_3_pdd: 0.1}}", 'Did you mean "table_3_pd"'),
        ("chapters: {overrides: {grades: many}}", "whole number"),
        (BOMB, "past the limit"),
        ("a: &a [*a]", "past the limit"),
        ("a: " + "[" * 5000, "past the limit"),
        ("#" * 2_000_000, "past the limit"),
    ],
    ids=lambda text: text[:25],
)
def test_mistakes_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        run(study(tmp_path, text), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_init_writes_the_demo_and_overwrites_nothing(tmp_path):
    starter.write_demo(tmp_path)
    assert Study.from_file(tmp_path / "bank.yml").summary() == pytest.approx(Study.demo().summary())
    with pytest.raises(InputError, match="already holds"):
        starter.write_demo(tmp_path)


def test_every_offered_setting_is_valid_when_uncommented(tmp_path):
    RMH.to_csv(tmp_path / "rmh: #1.csv".replace(":", ""), index=False)
    (path,) = starter.write_for(tmp_path / "new", tmp_path / "rmh #1.csv")
    head, mark, offers = path.read_text(encoding="utf-8").partition("\nsettings:")
    assert "DOUBT" not in head
    assert (
        study(path.parent, head + re.sub(r"(?m)^( *)# (?= *\w+:)", r"\1", mark + offers)).summary()[
            "chi_square"
        ]
        == RMH_CHI_SQUARE
    )


def test_init_turns_doubts_into_comments(tmp_path):
    (tmp_path / "a.csv").write_text("Rating,Risk Grade,Class\n1,1,good\n2,2,bad\n")
    (path,) = starter.write_for(tmp_path, tmp_path / "a.csv")
    text = path.read_text(encoding="utf-8")
    assert "DOUBT: several columns could be the grade" in text
    settled = text.replace('# grade: "Rating"', 'grade: "Rating"').replace(
        '# default: "Class"', 'default: "Class"'
    )
    assert study(tmp_path, settled).summary()["auc"] == 1


def test_init_asks_for_the_philosophy_and_the_exposure_class(tmp_path):
    RMH.to_csv(tmp_path / "a.csv", index=False)
    (path,) = starter.write_for(tmp_path, tmp_path / "a.csv", lambda _, choices: choices[-1])
    settings = inputs_of(Study.from_file(path)).bank.settings
    assert (settings.philosophy, settings.exposure_class) == ("point_in_time", "other_retail")
