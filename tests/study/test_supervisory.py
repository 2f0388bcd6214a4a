"""Long-run averages, bounds over years, grade order, external ratings and factor classes."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from ratingbook import InputError, NotAssessed, Study, findings, methods
from ratingbook.methods.core.years import prudent_bounds
from ratingbook.published.standard_and_poors import yearly_counts
from support import RMH, counts, public, statuses


def reference(name):
    return pd.read_csv(public(name, "reference"))


def simulated(random, n, pd_, rho, theta, banks):
    """Defaults by bank and year."""
    economy = random.standard_normal((banks, len(n)))
    for year in range(1, len(n)):
        economy[:, year] = theta * economy[:, year - 1] + np.sqrt(1 - theta**2) * economy[:, year]
    return random.binomial(n, ndtr((ndtri(pd_) - np.sqrt(rho) * economy) / np.sqrt(1 - rho)))


def test_the_long_run_average_is_the_simple_mean():
    table = Study.from_file(public("sp_1981_2000.csv")).table("long_run")
    assert list(table)[:5] == ["grade", "periods", "long_run_default_rate", "pd", "upper"]
    assert table["grade"].tolist() == ["A", "BBB", "BB", "B", "CCC", "Total"]
    expected = [0.0004416637, 0.0023291096, 0.0112075037, 0.0489603019, 0.1876010526]
    assert table["long_run_default_rate"][:5].tolist() == pytest.approx(expected, abs=1e-10)


def test_the_last_years_and_what_the_latest_changed():
    years = [
        counts([100 * x], [x**2], [0.02], period=year, segment="s")
        for year, x in enumerate((1, 2, 3, 6), start=2021)
    ]
    for name in ("long_run", "long_run_segments"):
        row = Study(pd.concat(years)).table(name).iloc[0]
        columns = [
            "long_run_default_rate",
            "pd",
            "last_year",
            "last_3_years",
            "change_by_last_year",
        ]
        assert row[columns].tolist() == pytest.approx([0.03, 0.02, 0.06, 0.11 / 3, 0.01])
        assert (np.isnan(row["last_5_years"]), row["remark"]) == (True, "fewer than five years")


def test_a_history_of_rates_has_averages_and_no_bound():
    table = pd.DataFrame({"year": [2023, 2024], "A": ["0%", "1%"], "BB": ["2%", "4%"]})
    found = Study(history=table).table("long_run")
    assert found["long_run_default_rate"].tolist() == pytest.approx([0.005, 0.03])
    assert found["upper"].isna().all()


@pytest.mark.parametrize(
    ("n", "pd_", "rho", "theta"),
    [
        ([5000] * 5, 0.02, 0.12, 0.3),
        ([100, 200, 400, 800, 1600, 3200, 6400], 0.01, 0.12, 0.3),
        ([10**6] * 20, 0.001, 0.24, 0.6),
        ([20_000] * 3, 0.05, 0.0, 0.3),
        ([1000], 0.1, 0.12, 0.0),
        ([200] * 5, 0.005, 0.12, 0.3),
    ],
)
def test_the_bound_covers_the_true_pd(n, pd_, rho, theta):
    banks = 2000
    d = simulated(np.random.default_rng(1), n, pd_, rho, theta, banks)
    # The bound rises with the mean rate, so only the banks around its 5% point need one.
    d = d[np.argsort((d / n).mean(axis=1))[: banks // 10]].T
    table = methods.long_run_default_rates(
        np.transpose([n] * d.shape[1]), d, asset_correlation=rho, year_correlation=theta
    )
    missed = (table["upper"] < pd_).sum() / banks
    error = 3 * np.sqrt(0.05 * 0.95 / banks)
    assert missed < 0.05 + error
    assert missed > 0.05 - error or sum(n) * pd_ < 10  # whole defaults make a bound cautious


def test_the_bound_grows_as_obligors_and_years_get_fewer():
    def upper(obligors, years):
        n = np.full((years, 1), obligors)
        return methods.long_run_default_rates(n, n // 100)["upper"].item()

    assert 0.01 < upper(10_000, 10) < min(upper(100, 10), upper(10_000, 3))


def test_five_years_of_a_cohort():
    table = methods.most_prudent_bounds([100, 400, 300], [0, 2, 1], confidence=0.9, years=5)
    assert (100 * table["pd_bound_correlated"]).tolist() == pytest.approx(
        [0.323470, 0.364088, 0.441798], abs=1e-6
    )
    alone = methods.most_prudent_bounds([100, 400, 300], [0, 2, 1], years=5, asset_correlation=0)
    assert alone["pd_bound_correlated"].tolist() == pytest.approx(alone["pd_bound"].tolist())


def test_the_tables_of_pluto_and_tasche():
    for (_, model), part in reference("low_default_years.csv").groupby(["table", "model"]):
        n, d, levels = (
            [100, 400, 300],
            [0, 2, 1] if part["pooled_defaults"].any() else [0] * 3,
            part["confidence"].unique(),
        )
        if model == "cohort":
            found = methods.most_prudent_bounds(n, d, confidence=levels, years=5)[
                "pd_bound_correlated"
            ]
        else:
            found = methods.most_prudent_bounds_by_period(
                [n] * 5, [d, *[[0] * 3] * 4], confidence=levels
            )["pd_bound"]
        assert (100 * found).tolist() == pytest.approx(
            part.sort_values(["confidence", "grade"])["exact_pct"].tolist(), rel=1e-6
        )


def test_the_tables_and_the_example_of_the_fsa():
    for x in reference("low_default_fsa.csv").itertuples():
        found = methods.most_prudent_bounds(
            [x.obligors], [x.defaults], confidence=0.75, years=x.years
        )
        assert 100 * found["pd_bound_correlated"].item() == pytest.approx(x.exact_pct, rel=1e-6)
    study = Study({"file": reference("low_default_fsa_example.csv"), "period": 2004})
    row = study.table("low_default_years").query("confidence == 0.75").iloc[0]
    # The authors follow a cohort of the average size. Poisson counts give slightly less.
    cohort = methods.most_prudent_bounds([100], [4], confidence=0.75, years=5)
    bound = cohort["pd_bound_correlated"].item()
    found = [100 * row["mean_pd"], 100 * bound, bound / row["mean_pd"]]
    assert found == pytest.approx([1.35, 1.69, 1.25], abs=0.005)
    assert row["scale_factor"] == pytest.approx(row["pd_bound"] / row["mean_pd"])
    assert row["pd_bound"] < bound
    assert row["scaled_pd"] == pytest.approx(0.0003 * row["scale_factor"])


@pytest.mark.parametrize("cohort", [True, False])
@pytest.mark.parametrize("rho", [0, 0.12, "corporate"])
def test_the_saddlepoint_meets_the_exact_recursion(cohort, rho, monkeypatch):
    given = np.array([[900.0, 1000, 300]]), np.array([41]), np.array([0.5, 0.95, 0.999]), rho, 0.3
    approximate = prudent_bounds(*given, cohort=cohort)
    monkeypatch.setattr("ratingbook.methods.core.years.MOST_EXACT", 41)
    excess = approximate / prudent_bounds(*given, cohort=cohort) - 1
    assert abs(excess[1:]).max() < 0.01
    assert -1e-4 < excess[0, 0] < 0.02  # at the median it is weakest, and errs on the safe side


def test_neighbours_are_compared_by_fishers_test_and_by_mantel_and_haenszel():
    assert methods.grade_order_test([[5000] * 2], [[90, 40]])["p_value"].item() == pytest.approx(
        6.03575e-6, rel=1e-5
    )
    n, d = np.array([[30, 50], [40, 20]]), np.array([[4, 3], [9, 1]])
    first, second = (stats.hypergeom(sum(x), sum(y), x[0]) for x, y in zip(n, d, strict=True))
    expected = sum(first.pmf(k) * second.sf(12 - k) for k in range(8))
    assert methods.grade_order_test(n, d)["p_value"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("defaults", "expected"),
    [
        ([90, 40], {"1": "red"}),
        ([62, 40], {"1": "amber"}),
        ([45, 40], {"scale": "inconclusive"}),
        ([40, 90], {"scale": "green"}),
    ],
)
def test_the_rule_for_the_order_of_grades(defaults, expected):
    assert statuses(Study(counts([5000] * 2, defaults)), "grade_order") == expected


def test_a_reversal_shows_over_the_years_and_a_changing_mix_makes_none():
    years = pd.concat(counts([5000] * 2, [52, 40], period=x) for x in range(2010, 2025))
    assert statuses(Study(years), "grade_order") == {"1": "red"}
    mix = [
        counts([9000, 1000], [900, 150], period=2023),
        counts([1000, 9000], [10, 135], period=2024),
    ]
    assert statuses(Study(pd.concat(mix)), "grade_order") == {"scale": "green"}


@pytest.mark.parametrize(("other", "expected"), [(150, {"b": "amber"}), (55, {"scale": "green"})])
def test_a_grade_across_segments(other, expected):
    parts = [
        counts([5000] * 2, [50, 200], segment="a"),
        counts([5000] * 2, [other, 200], segment="b"),
    ]
    assert statuses(Study(pd.concat(parts)), "grade_homogeneity") == expected


def rated(own, external, **settings):
    return Study(
        {"file": pd.DataFrame({"grade": own, "external_rating": external})}
        | settings.pop("block", {}),
        **settings,
    )


def test_external_ratings_on_the_agencies_letters():
    own, external = ["A", "A", "BBB", "BB", "B", "B"], ["A-", "BB", "BBB+", "BBB", "CCC", "NR"]
    row = rated(own, external).table("external_rating").iloc[0]
    columns = ["obligors", "same", "within_one", "within_two", "bank_better", "mean_difference"]
    assert row[columns].tolist() == pytest.approx([5, 0.4, 0.8, 1, 0.4, 0.4])
    assert row["rank_correlation"] == pytest.approx(
        stats.spearmanr([0, 0, 1, 2, 3], [0, 2, 1, 1, 4])[0]
    )
    assert statuses(rated(["A", "BBB"] * 5, ["BBB", "BB"] * 5), "external_rating") == {
        "portfolio": "amber"
    }


def test_another_scale_is_compared_by_a_mapping_or_by_pds_and_never_by_guess():
    own, external, scale = (
        [1, 2, 3] * 10,
        ["A2", "Baa1", "B1"] * 10,
        {1: "0.1%", 2: "0.5%", 3: "4%"},
    )
    with pytest.raises(NotAssessed, match="external_scale"):
        rated(own, external).table("external_rating")
    for given in ({"A2": 1, "Baa1": 2, "B1": 3}, {"A2": "0.06%", "Baa1": "0.25%", "B1": "2%"}):
        study = rated(own, external, block={"external_scale": given}, scale=scale)
        assert study.table("external_rating")["same"].item() == 1
        assert statuses(study, "external_rating") == {"portfolio": "green"}
    with pytest.raises(InputError, match='lacks "B1"'):
        rated(own, external, block={"external_scale": {"A2": 1, "Baa1": 2}}).summary()


def test_an_external_pd_far_past_the_worst_grade_is_not_that_grade():
    scale, theirs = {1: "0.1%", 2: "0.2%", 3: "0.4%"}, {"A": "0.1%", "A-": "0.2%", "CCC": "12.8%"}
    block = {"external_scale": theirs}
    study = rated([1, 2, 3] * 100, [*theirs] * 100, block=block, scale=scale)
    assert study.table("external_rating")["mean_difference"].item() == pytest.approx(5 / 3)
    assert statuses(study, "external_rating") == {"portfolio": "amber"}


def test_an_external_default_is_the_worst_disagreement():
    study = rated(["A", "BBB", "BB", "BB"] * 100, ["A", "BBB", "BB", "D"] * 100)
    row = study.table("external_rating").iloc[0]
    assert row[["obligors", "same", "mean_difference"]].tolist() == [400, 0.75, 5 / 4]
    found = findings(study).query("check == 'external_rating'").iloc[0]
    assert (found["status"], "For 100 obligors" in found["statement"]) == ("amber", True)


def test_the_last_years_are_those_of_the_calendar():
    years = {2010: 150, 2011: 150, 2012: 150, 2022: 30, 2024: 10}
    table = pd.concat(counts([1000], [d], period=year) for year, d in years.items())
    row = Study(table).table("long_run").iloc[0]
    assert row[["periods", "last_year", "last_3_years", "last_5_years"]].tolist() == pytest.approx(
        [5, 0.01, 0.02, 0.02]
    )
    assert row["remark"] == "five years or more, with gaps"


@pytest.mark.parametrize("name", ["long_run", "low_default_years"])
def test_quarters_do_not_count_as_years(name):
    quarters = [f"{year}Q{quarter}" for year in (2023, 2024) for quarter in range(1, 5)]
    table = pd.concat(counts([1000, 500], [1, 4], period=x) for x in quarters)
    with pytest.raises(NotAssessed, match="cover 3 months"):
        Study({"file": table, "horizon_months": 3}).table(name)


@pytest.mark.parametrize(
    ("before", "after", "status"),
    [
        ([0], [0, 1], "amber"),
        ([0], [0, -1], "amber"),
        ([0], [7], "amber"),
        ([0, 30], [0, 90], "amber"),
        ([0] * 80 + [*range(1, 21)], [-1] * 40 + [0] * 40 + [*range(1, 21)], "amber"),
        ([0, 30], [0, 30], "green"),
        ([0] * 80 + [*range(1, 21)], [0] * 80 + [*range(1, 21)], "green"),
    ],
)
def test_drift_to_values_that_did_not_occur_before(before, after, status):
    table = pd.DataFrame(
        {
            "period": np.repeat([2023, 2024], 3000),
            "grade": np.resize([1, 2, 3], 6000),
            "default": np.arange(6000) % 41 == 0,
            "f": np.append(np.resize(before, 3000), np.resize(after, 3000)),
        }
    )
    assert statuses(Study({"file": table, "factors": ["f"]}), "factor_drift") == {"f": status}


def test_the_information_value_of_r():
    study = Study(
        {
            "file": public("lending_club.csv"),
            "columns": {"default": "Class"},
            "factors": ["verification_status"],
        }
    )
    assert study.table("factors")["information_value"].item() == pytest.approx(
        0.1173314113, abs=1e-10
    )
    classes = study.table("factor_classes")
    table = np.array([classes["defaults"], classes["obligors"] - classes["defaults"]])
    assert stats.chi2_contingency(table).pvalue == pytest.approx(1.529113e-13, rel=1e-6)


def factor_years(shift):
    random = np.random.default_rng(2)
    table = pd.DataFrame(
        {"period": np.repeat([2023, 2024], 3000), "grade": random.integers(1, 4, 6000)}
    )
    late = table["period"] == 2024
    table["x"] = random.normal(size=6000) - table["grade"] + shift * late
    table["kind"] = np.where(
        late & (random.random(6000) < shift / 3), "new", random.choice(["a", "b"], 6000)
    )
    table["gaps"] = table["x"].sub(shift * late).mask(random.random(6000) < 0.05 + shift / 3 * late)
    return table.assign(default=random.random(6000) < 0.03 * table["grade"])


@pytest.mark.parametrize(("shift", "status"), [(0, "green"), (0.7, "amber")])
def test_drift_against_the_year_before_or_against_development(shift, status):
    table, factors = factor_years(shift), ["x", "kind", "gaps"]
    study = Study({"file": table, "factors": factors})
    assert statuses(study, "factor_drift") == dict.fromkeys(factors, status)
    earlier, later = (part for _, part in table.groupby("period"))
    against = Study({"file": later, "factors": factors}, development={"sample": earlier})
    indices = against.table("factor_drift")["stability_index"]
    assert indices.tolist() == pytest.approx(
        study.table("factor_drift")["stability_index"].tolist()
    )
    edges = np.quantile(earlier["x"], np.linspace(0, 1, 11)[1:-1], method="lower")
    old, new = (np.bincount(np.searchsorted(edges, x["x"])) / 3000 for x in (earlier, later))
    assert indices[0] == pytest.approx((new - old) @ np.log(new / old))


def test_a_bank_has_todays_pd_floor_and_the_method_that_of_basel_ii():
    capital = Study(RMH).table("capital")["capital"]
    assert capital[0] == capital[1] > methods.capital_range([3660], [0.0003])["capital"].item()
    assert Study(RMH, settings={"pd_floor": "0.03%"}).table("capital")["capital"][0] < capital[0]


@pytest.mark.parametrize("rho", [0, 0.001, 0.12, 0.6, "corporate"])
def test_bounds_over_years_hold_up_on_extreme_counts(rho):
    random = np.random.default_rng(5)
    for years in (2, 9):
        n = random.choice([0, 1, 30, 5000, 10**8], (years, 6)) + np.eye(years, 6, dtype=int)
        d = random.binomial(n, [0, 1e-6, 1e-3, 0.05, 0.6, 1])
        table = methods.long_run_default_rates(n, d, asset_correlation=rho).dropna(subset="upper")
        assert table["upper"].between(table["long_run_default_rate"], 1).all()
        found = methods.most_prudent_bounds_by_period(
            n, d, confidence=[0.5, 0.999], asset_correlation=rho
        )
        low, high = found["pd_bound"].to_numpy().reshape(2, -1)
        assert ((low > 0) & (low <= high) & (high <= 1)).all()


def test_a_bound_does_not_depend_on_the_grades_beside_it():
    n, d = (
        yearly_counts().query("period > 1990")[x].to_numpy().reshape(10, 5)
        for x in ("obligors", "defaults")
    )
    together = methods.long_run_default_rates(n, d)["upper"].tolist()
    alone = [methods.long_run_default_rates(*x)["upper"].item() for x in zip(n.T, d.T, strict=True)]
    assert together == pytest.approx(alone, rel=1e-5)


def test_low_default_bounds_go_as_far_as_the_defaults_are_few():
    study = Study(counts([500, 400, 300], [1, 4, 200]))
    best, whole = study.table("low_default_best"), study.table("low_default")
    alone = Study(counts([500, 400], [1, 4])).table("low_default")
    pd.testing.assert_frame_equal(best, alone)
    assert set(whole["remark"]) == {"too many defaults to serve as a PD"}
