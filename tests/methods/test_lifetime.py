"""Right answers from R 4.2.2 with survival 3.5 and msm 1.7. lifetime.R recomputes them."""

import pytest

from ratingbook import Study
from ratingbook.api import inputs_of
from support import public


@pytest.fixture(scope="module")
def study():
    return Study({"file": public("rating_events.csv"), "observed_until": "2005-12-31"})


def test_time_at_risk_and_moves(study):
    table = study.table("generator")
    rows = table.groupby("from_grade", sort=False)
    years = [138.037, 986.179, 1978.554, 1777.843, 828.485, 688.170, 253.125]
    assert rows["years_at_risk"].first().tolist() == pytest.approx(years, abs=5e-4)
    assert rows["transitions"].sum().tolist() == [3, 86, 163, 202, 201, 158, 68]
    assert rows["transitions"].last().tolist() == [0, 0, 1, 2, 2, 12, 27]


def test_the_pds_of_msm(study):
    pds = study.table("lifetime").set_index("years")["markov_pd"]
    one = [1.972924e-6, 1.959714e-5, 5.329375e-4, 1.434677e-3, 4.120683e-3, 0.02058421, 0.09476327]
    five = [7.075236e-5, 5.764227e-4, 3.906961e-3, 0.01476025, 0.04648787, 0.1270588, 0.3219910]
    assert [*pds[1], *pds[5]] == pytest.approx(one + five, rel=1e-6)


@pytest.mark.parametrize(
    ("grade", "rates", "errors"),
    [
        ("BB+", [0.007978069, 0.021508593, 0.025518804], [0.003270856, 0.007478234, 0.009579834]),
        ("B+", [0.012665990, 0.058548700, 0.079587049], [0.004441926, 0.015156408, 0.024781494]),
        ("CCC+", [0.086412945, 0.144538927, 0.167659497], [0.019900104, 0.039732576, 0.056452805]),
    ],
)
def test_kaplan_meier_and_its_error_by_obligor(study, grade, rates, errors):
    table = inputs_of(study).results().lifetime.observed
    own = table[(table["grade"] == grade) & table["years"].isin([1, 3, 5])]
    assert [*own["cumulative_rate"], *own["standard_error"]] == pytest.approx(
        rates + errors, abs=1e-9
    )


def test_momentum(study):
    assert study.table("momentum")["p_value"].iloc[-1] == pytest.approx(0.008805091, rel=1e-6)
