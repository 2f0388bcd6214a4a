"""An input past a limit is refused, and one at the limit is read."""

import numpy as np
import pandas as pd
import pytest

from ratingbook import InputError, Study, findings, fit_raters, limits
from support import RMH, from_text, rows_left


@pytest.mark.parametrize(
    ("grades", "message"),
    [
        (list("1234567") * 20, "one row for each grade"),
        (list("1234567") * 5000, "one row for each grade"),
        (range(30_000), "200 different grades"),
    ],
)
def test_a_portfolio_is_no_scale(tmp_path, grades, message):
    pd.DataFrame({"grade": grades}).to_csv(tmp_path / "scale.csv", index=False)
    with pytest.raises(InputError, match=message):
        findings(Study(RMH, scale=tmp_path / "scale.csv"))


def test_a_written_scale_has_a_limit():
    with pytest.raises(InputError, match="200 different grades"):
        findings(Study(RMH, scale=list(range(30_000))))


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("portfolio", "obligor,grade,default\n{0},1,0\nb,2,1\n"),
        ("panel", "obligor,rater,pd\n{0},x,0.01\n{0},y,0.02\n"),
    ],
)
def test_an_identifier_has_a_limit_in_characters(tmp_path, kind, text):
    longest = "é" * limits.IDENTIFIER.most
    assert rows_left(from_text(tmp_path, text.format(longest), kind=kind), kind)["used"] == 2
    with pytest.raises(InputError, match="characters in an obligor's identifier"):
        findings(from_text(tmp_path, text.format(longest + "a"), kind=kind))


@pytest.mark.parametrize("group", [["fine"], ["coarse", "fine"], []])
def test_any_grouping_past_the_cell_limit_is_refused(monkeypatch, group):
    monkeypatch.setattr(limits, "PANEL_CELLS", limits.PANEL_CELLS._replace(most=8))
    random, obligor = np.random.default_rng(0), np.repeat(np.arange(40), 4)
    ratings = pd.DataFrame(
        {
            "obligor": obligor,
            "rater": list("abcd") * 40,
            "pd": random.uniform(0.01, 0.02, 160) * (1 + obligor / 10),
            "coarse": obligor % 2,
            "fine": obligor % 3,
            "exposure": obligor + 1,
        }
    )
    assert len(fit_raters(ratings, group="coarse", bias="group_rater").raters) == 8
    name = "fine" if group else "exposure band"
    with pytest.raises(InputError, match=f'"{name}".* limit of 8 .* it has 12'):
        findings(Study(panel={"file": ratings, "group": group}))
