"""The supervisor's forms and the cost of a finding, against loops and the Basel tables."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import histories
from ratingbook import InputError, NotAssessed, Study, findings, methods
from ratingbook.api import inputs_of
from ratingbook.display.forms import forms
from ratingbook.output.returns import write_returns
from ratingbook.verdicts.backtesting.proposal import proposal_method
from ratingbook.verdicts.capital import basis
from ratingbook.verdicts.report import Report
from support import counts, from_text, statuses

SCALE = {"A": "1%", "B": "2%"}
WEIGHTS = {  # at PDs of 1% and 2%, an LGD of 45% and a maturity of 2.5 years
    "corporate": [0.9232, 1.1485],
    "mortgage": [0.5640, 0.8794],
    "revolving": [0.1722, 0.2892],
    "other_retail": [0.4577, 0.5799],
}


def sheets(study, folder):
    """Each sheet as its rows, without the empty cells at their ends."""
    write_returns(folder / "returns.xlsx", inputs_of(study).results())
    book = openpyxl.load_workbook(folder / "returns.xlsx")
    assert all(x.data_type != "f" for sheet in book for row in sheet for x in row)
    return {x.title: [list(row) for row in x.values] for x in book}


def below(rows, title, lines=1):
    """The rows of the part whose title starts so, after its headings."""
    at = next(i for i, row in enumerate(rows) if str(row[0]).startswith(title))
    return rows[at + 2 : at + 2 + lines]


@pytest.mark.parametrize("name", WEIGHTS)
def test_risk_weights(name):
    found = methods.risk_weights([0.01, 0.02], exposure_class=name)
    assert found == pytest.approx(WEIGHTS[name], abs=5e-5)
    longer = methods.risk_weights([0.01], exposure_class=name, maturity=5) / found[0]
    assert longer == pytest.approx(1 + 2.5 * 0.137486 * (name == "corporate"), abs=1e-5)


@pytest.mark.parametrize("form", ["{}%", "{}", "{}e-2"])
def test_a_pd_on_a_boundary_is_in_the_range_above(tmp_path, form):
    edges = ["0.1", "0.15", "0.25", "0.5", "0.75", "1.75", "2.5", "5", "10", "20", "30"]
    rows = "".join(f"{i},{form.format(x)},{2**i * 100},{i}\n" for i, x in enumerate(edges))
    unit = "percent" if form == "{}" else "fraction"
    study = from_text(tmp_path, f"grade,pd,obligors,defaults\n{rows}", pd_unit=unit)
    obligors = study.table("cr9").set_index("row")["obligors"]
    leaves = [
        "0030",
        "0040",
        "0050",
        "0060",
        "0080",
        "0090",
        "0110",
        "0120",
        "0140",
        "0150",
        "0160",
    ]
    assert obligors[leaves].tolist() == [2**i * 100 for i in range(11)]
    assert obligors[["0020", "0070", "0170"]].tolist() == [0, 4800, 0]


def test_cr9_agrees_with_a_loop(tmp_path):
    random = np.random.default_rng(5)
    table = pd.DataFrame({"pd": np.exp(random.uniform(-8, -0.5, 6000)).round(4)})
    table = table.assign(
        period=random.integers(2017, 2024, 6000),
        segment=random.choice(["=1+1", "Total"], 6000),
        exposure=random.uniform(1, 99, 6000),
        default=(random.random(6000) < table["pd"]) * 1,
    ).replace("Total", "Firms")
    table.loc[:20, "pd"] = 1.0
    study = Study(table)
    own = table.query("segment == '=1+1' and 0.025 <= pd < 0.1 and period > 2018")
    last = own.query("period == 2023")
    expected = [
        len(last),
        last["default"].sum(),
        last["default"].mean(),
        np.average(last["pd"], weights=last["exposure"]),
        last["pd"].mean(),
        own.groupby("period")["default"].mean().mean(),
        5,
    ]
    found = study.table("cr9_segments").query("segment == '=1+1' and row == '0100'")
    assert found.iloc[0, 3:].tolist() == pytest.approx(expected)
    book = sheets(study, tmp_path)
    assert below(book["CR9"], "Segment =1+1", 10)[-1][2:] == pytest.approx(expected)
    assert below(book["C 08.05"], "Segment =1+1", 10)[-1][2:] == pytest.approx(
        [expected[i] for i in (4, 0, 1, 2, 5, 6)]
    )
    total = study.table("cr9").set_index("row")["obligors"]
    assert total["0170"] == len(table.query("pd == 1 and period == 2023")) > 0
    assert (
        total[["0010", "0040", "0050", "0060", "0070", "0100", "0130"]].sum()
        == study.summary()["obligors"]
    )


def test_what_the_input_lacks_stays_empty_and_is_named(tmp_path):
    book = sheets(Study(counts([500, 300], [2, 9], [0.01, 0.02])), tmp_path)
    text = str(book)
    for key in (
        "portfolio.exclude",
        "technical_default",
        "development.auc",
        '"exposure"',
        "uses 1 year",
    ):
        assert key in text
    assert below(book["ECB PD"], "2.5.1", 2)[1][:5] == ["Outdated ratings", *[None] * 4]
    assert "not the ECB's own file" in text


def test_the_ecbs_sample_technical_defaults_and_exits(tmp_path):
    kinds = [  # how many, and grade, flags, default, technical default, next grade
        (100, "A", "", 0, 0, "A"),
        (7, "A", "", 0, 0, "MOVED"),
        (5, "A", "", 0, 0, "NR"),
        (2, "A", "", 1, 0, "NR"),
        (3, "B", "", 1, 1, "B"),
        (83, "B", "", 0, 0, "A"),
        (10, "A", "old", 0, 0, "A"),
        (10, "B", "old parent", 1, 0, "D"),
        (6, "B", "parent", 0, 0, "B"),
        (4, "NR", "", 0, 0, "NR"),
        (9, "A", "old staff", 0, 0, "A"),
        (8, "D", "", 0, 0, "D"),
    ]
    names = ["grade", "flags", "default", "technical_default", "next_grade"]
    table = pd.DataFrame([x[1:] for x in kinds for _ in range(x[0])], columns=names)
    exclude = {
        "Transferred": {"flags": ["parent", "old parent"]},
        "outdated rating": {"flags": ["old", "old parent", "old staff"]},
        "staff": {"flags": "old staff"},
    }
    study = Study(
        {"file": table.assign(exposure=10), "exclude": exclude, "other_model": "MOVED"}, scale=SCALE
    )
    sample = study.table("ecb_sample")
    assert sample["obligors"].tolist() == [230, 20, 6, 4, 200]
    assert sample.loc[1, ["share", "pd", "defaults"]].tolist() == pytest.approx(
        [20 / 230, 0.015, 10]
    )
    assert study.summary()["defaults"] == 2
    cr9 = study.table("cr9").set_index("row")
    assert cr9.loc[["0070", "0170"], "obligors"].tolist() == [226, 8]
    assert statuses(study, "data") == {"portfolio": "green"}
    ecb = sheets(study, tmp_path)["ECB PD"]
    assert [x[1] for x in below(ecb, "Reconciliation", 7)] == [226, 26, 200, 200, 4, 9, 8]
    assert below(ecb, "2.5.2.3")[0][:3] == [200, 3, 0.015]
    jeffreys = ["A", 0.01, 114, 2, stats.beta.cdf(0.01, 2.5, 112.5), 1140]
    assert below(ecb, "2.5.3.1")[0][:6] == pytest.approx(jeffreys)
    assert below(ecb, "2.5.5.2")[0][:7] == ["A", 100, 0, 2, 7, 5, 114]


def with_an_exclusion(reason, **settings):
    table = counts([900, 100, 200], [9, 11, 8], grades=list("AAB"), flag=["", "x", ""])
    return Study({"file": table, "exclude": {reason: {"flag": "x"}}, **settings}, scale=SCALE)


@pytest.mark.parametrize(
    ("reason", "declared", "line", "status"),
    [
        ("Outdated ratings", None, 1, "green"),
        ("stale_financial_statements", None, 1, "green"),
        ("rating transferred", None, 2, "green"),
        ("process deficiency", None, 3, "green"),
        ("in liquidation process", None, None, "green"),
        ("transferred to workout", None, None, "amber"),
        ("transferred to workout", "out_of_scope", None, "green"),
        ("transferred", "out_of_scope", None, "green"),
        ("parent's grade", "transferred", 2, "green"),
        ("audit 7", "Process deficiency", 3, "green"),
    ],
)
def test_the_kind_of_an_exclusion(reason, declared, line, status):
    study = with_an_exclusion(reason, exclusion_kinds={reason: declared} if declared else {})
    expected = [1100, 0, 0, 0, 1100]
    if line:
        expected[0] = 1200
        expected[line] = 100
    assert study.table("ecb_sample")["obligors"].fillna(0).tolist() == expected
    assert study.table("cr9").set_index("row")["obligors"]["0070"] == expected[0]
    assert study.summary()["obligors"] == 1100
    assert statuses(study, "data") == {"portfolio": status}


@pytest.mark.parametrize(
    ("kinds", "words"), [({"audit": "outdate"}, '"outdated"'), ({"audti": "outdated"}, '"audit"')]
)
def test_a_mistyped_kind_or_reason_is_refused(kinds, words):
    with pytest.raises(InputError, match=f"Did you mean {words}"):
        with_an_exclusion("audit", exclusion_kinds=kinds)


def test_each_block_names_its_period(tmp_path):
    rows = [
        (x, year, "AB"[(x + year * (x < 9)) % 2], int(x == year - 2000))
        for x in range(40)
        for year in (2019, 2020, 2021)
    ]
    table = pd.DataFrame(rows, columns=["obligor", "period", "grade", "default"])
    ecb, *templates = forms(inputs_of(Study(table, scale=SCALE)).results())
    for part in ecb.parts:
        is_migration = part.title.startswith(("2.5.5.1", "2.5.5.2"))
        period = "from the start of 2020 to the start of 2021" if is_migration else "period 2021"
        assert part.title.endswith(f"({period})")
    assert [form.parts[0].title for form in templates] == ["Total (period 2021)"] * 2

    study = Study({"file": table.assign(next_grade="A"), "period": "all"}, scale=SCALE)
    book = sheets(study, tmp_path)
    titles = [row[0] for row in book["ECB PD"] if str(row[0]).startswith("2.")]
    assert all(title.endswith("(3 periods from 2019 to 2021)") for title in titles)
    assert below(book["ECB PD"], "2.5.4.1")[0][0] == "all periods (2019 to 2021)"
    assert below(book["CR9"], "Total (period 2021)")


@pytest.mark.parametrize(
    ("settings", "floor", "words"),
    [
        ({}, 0.0005, "a PD floor of 0.05%"),
        ({"exposure_class": "sovereign"}, 0, "no PD floor"),
        ({"asset_correlation": "revolving"}, 0.001, "a PD floor of 0.1%"),
        ({"exposure_class": "sovereign", "pd_floor": "0.03%"}, 0.0003, "a PD floor of 0.03%"),
        ({"exposure_class": "mortgage", "pd_floor": 0}, 0, "no PD floor"),
    ],
)
def test_the_floor_follows_the_class_unless_it_is_given(settings, floor, words):
    pds = np.array([0.0002, 0.01])
    years = [
        counts([40_000, 2000], [8, 90], pds, period=x, exposure=100) for x in range(2018, 2024)
    ]
    study = Study(pd.concat(years), settings=settings)
    name = settings.get("exposure_class") or settings.get("asset_correlation", "corporate")
    weights = methods.risk_weights(np.maximum(pds, floor), exposure_class=name, pd_floor=1e-4)
    assert study.table("capital_impact")["rwa"].iloc[-1] == pytest.approx(100 * weights.sum())
    report = Report(inputs_of(study))
    assert report.proposal.by_grade["proposed_pd"][0] == max(floor, 0.0002)
    assert words in basis(report.results)
    assert words in proposal_method(report.proposal, report.results.bank.settings)


@pytest.mark.parametrize("maturity", [1, 2.5, 5])
def test_without_a_floor_the_risk_weight_falls_to_0_with_the_pd(maturity):
    pds = [0, *np.geomspace(1e-9, 0.01, 200)]
    weights = methods.risk_weights(
        pds, exposure_class="sovereign", maturity=maturity, pd_floor=None
    )
    assert weights[0] == 0
    assert (np.diff(weights[pds >= np.float64(2e-5)]) > 0).all()
    assert (np.diff(weights[pds <= np.float64(1e-5)]) > 0).all()
    assert weights.max() == weights[-1]


def test_pds_of_0_without_a_floor():
    settings = {"exposure_class": "sovereign"}
    table = counts([300, 200, 900], [0, 0, 9], [0, 2e-6, 0.01], exposure=100)
    study = Study(table, settings=settings)
    assert study.table("capital_impact")["rwa"].item() == pytest.approx(92.32, abs=1)
    assert study.table("capital")["capital"][0] == 0
    assert "PDs below 0.001% take" in basis(inputs_of(study).results())
    with pytest.raises(NotAssessed, match="a PD above 0"):
        Study(table.assign(exposure=[100, 0, 0]), settings=settings).table("capital_impact")


def test_technical_defaults_among_counts():
    table = counts([500, 300], [5, 9], technical_default=[2, None])
    assert Study(table).table("profile")["defaults"].tolist() == [3, 9]
    with pytest.raises(InputError, match="must include them"):
        Study(table.assign(technical_default=[6, 0])).summary()


@pytest.mark.parametrize("where", ["rows", "list", "loans"])
def test_a_technical_default_in_a_history_is_none(where):
    rated = pd.DataFrame({"obligor": range(10), "rated_on": "2022-06-01", "grade": ["A", "B"] * 5})
    listed = pd.DataFrame(
        {"obligor": [1, 2, 3], "defaulted_on": "2023-03-01", "technical_default": [0, 1, 1]}
    )
    settings = {
        "file": rated,
        "default_list": listed,
        "rows": "events",
        "observed_until": "2023-12-31",
    }
    if where == "rows":
        events = settings.pop("default_list").rename(columns={"defaulted_on": "rated_on"})
        settings["file"] = pd.concat([rated, events.assign(grade="D")])
    study = Study(settings | ({"rows": "obligors"} if where == "loans" else {}), scale=SCALE)
    assert (study.summary()["obligors"], study.summary()["defaults"]) == (10, 1)
    assert inputs_of(study).results().returns.technical["count"].item() == 2
    assert set(statuses(study, "data").values()) == {"green"}


def test_a_history_knows_its_outdated_ratings_and_the_sheet_reconciles(tmp_path):
    events = histories.events(3)
    start = pd.Timestamp(histories.UNTIL) - pd.DateOffset(years=1)
    held = [histories.standing(own, start) for own in histories.by_obligor(events)]
    held = [x for x in held if x and x.grade in histories.GRADES]
    old = sum(x.rated_on + pd.DateOffset(years=1) < start for x in held)
    scale = dict(
        zip(histories.GRADES, np.linspace(0.01, 0.1, len(histories.GRADES)).tolist(), strict=True)
    )
    study = Study({"file": events, "observed_until": histories.UNTIL}, scale=scale)
    ecb = sheets(study, tmp_path)["ECB PD"]
    assert [x[1] for x in below(ecb, "Reconciliation", 3)] == [len(held), old, len(held) - old]
    assert 0 < old < len(held) == study.summary()["obligors"]
    assert below(ecb, "2.5.3.1", len(scale) + 1)[-1][2] == len(held) - old


def test_a_historys_exclusions_and_moves_to_another_model():
    rows = [(x, "2022-06-01", "AB"[x % 2], "parent" * (x < 4)) for x in range(20)]
    rows += [(0, "2023-05-01", "D", ""), (4, "2023-05-01", "X", ""), (6, "2023-05-01", "NR", "")]
    table = pd.DataFrame(rows, columns=["obligor", "rated_on", "grade", "source"])
    settings = {"exclude": {"transferred": {"source": "parent"}}, "other_model": "X"}
    study = Study({"file": table, "observed_until": "2023-12-31", **settings}, scale=SCALE)
    assert study.table("ecb_sample").loc[2, ["obligors", "pd", "defaults"]].tolist() == [
        4,
        0.015,
        1,
    ]
    moves = study.table("migration").query("from_grade == 'A'")
    assert moves["obligors"].tolist() == [6, 0, 0, 1, 1]


def faulty(**more):
    """Grade 2 defaults at three times its PD for six years, and all of segment South at twice."""
    pds, parts = np.array([0.004, 0.01, 0.02, 0.06]), []
    for period in range(2018, 2024):
        for segment, multiple in (("North", 1), ("West", 1), ("South", 2)):
            defaults = np.round(5000 * pds * np.maximum([1, 3, 1, 1], multiple))
            parts.append(
                counts([5000] * 4, defaults, pds, period=period, segment=segment, exposure=1e6)
            )
    return pd.concat(parts).assign(**more)


def test_each_finding_is_priced_and_no_exposure_counts_twice():
    study = Study(table := faulty(), settings={"exposure_class": "mortgage", "lgd": 0.2})
    impact, now = study.table("capital_impact").set_index("subject"), table.query("period == 2023")
    found = findings(study).set_index(["check", "subject"])

    def assets(multiples):
        return methods.risk_weights(now["pd"] * multiples, exposure_class="mortgage", lgd=0.2) * 1e6

    largest = np.ones(len(now))
    assert {"2", "South"} <= set(impact.index)
    for subject, row in impact.drop("Total").iterrows():
        own = (
            (now["grade"].astype(str) == subject)
            | (now["segment"] == subject)
            | (subject == "portfolio")
        )
        estimate, lower, upper = found.loc[(row["check"], subject), ["estimate", "lower", "upper"]]
        expected = [assets(x)[own].sum() for x in (1, estimate, lower, min(upper, 1 / 0.06))]
        assert row[["rwa", "rwa_corrected"]].tolist() == pytest.approx(expected[:2])
        assert row["change_lower"] <= expected[2] / expected[0] - 1 + 1e-12 < row["change"]
        assert row["change"] < row["change_upper"]
        largest = np.where(own, np.maximum(largest, estimate), largest)
    total = [assets(1).sum(), assets(largest).sum(), assets(largest).sum() / assets(1).sum() - 1]
    assert impact.loc["Total", ["rwa", "rwa_corrected", "change"]].tolist() == pytest.approx(total)
    assert impact.index[-1] == "Total"


@pytest.mark.parametrize(
    ("columns", "share"),
    [
        ({"lgd": 0.9}, 2),
        ({"LGD (%)": 90}, 2),
        ({"lgd": 90}, 2),
        ({"lgd": "90%"}, 2),
        ({"lgd": None}, 1),
        ({"lgd": "class B"}, 1),
        ({"lgd": 0.9, "LGD (downturn)": 1}, 1),
    ],
)
def test_an_lgd_column_scales_the_assets_and_never_stops_a_run(columns, share):
    table = counts([500, 300], [5, 6], [0.01, 0.02], exposure=100, **columns)
    (total,) = Study(table).table("capital_impact").itertuples()
    assert total.rwa == total.rwa_corrected == pytest.approx(share * 207.17, abs=0.02)


def test_without_exposures_nothing_is_priced():
    with pytest.raises(NotAssessed, match="exposure"):
        Study(faulty().drop(columns="exposure")).table("capital_impact")


def test_an_obligor_in_default_keeps_the_segment_of_its_last_rating():
    rows = [("a", "2021-05-01", "A", "North"), ("a", "2022-02-01", "A", "South")]
    rows += [("a", "2022-06-01", "D", None), ("b", "2021-05-01", "A", "North")]
    events = pd.DataFrame(rows, columns=["obligor", "rated_on", "grade", "segment"])
    study = Study(
        {"file": events, "rows": "events", "observed_until": "2023-12-31"}, scale={"A": "1%"}
    )
    table = study.table("cr9_segments").query("row == '0170'")
    assert dict(zip(table["segment"], table["obligors"], strict=True)) == {"North": 0, "South": 1}
