"""Each fast way gives what the plain way does."""

import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from ratingbook import Study, fit_raters
from ratingbook.methods.benchmarking.likelihood import estimate
from ratingbook.methods.benchmarking.likelihood.design import Layout, Panel
from ratingbook.methods.benchmarking.likelihood.gaussian import Gaussian
from ratingbook.methods.benchmarking.likelihood.independent import Independent
from ratingbook.methods.benchmarking.selection import candidates
from ratingbook.methods.core.rank_correlations import rank_correlations
from ratingbook.reading.cells import numbers
from ratingbook.study import counts


@pytest.mark.parametrize("seed", range(20))
def test_rank_correlations_are_scipys_on_repeated_rows(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(3, 120)
    columns = [random.normal(size=rows).round(digits) for digits in (0, 0, 1, 1, 9, 9, 9)]
    columns += [np.ones(rows), np.full(rows, np.nan), np.where(columns[0] > 0, 1.0, np.nan)]
    for column in columns:
        column[random.random(rows) < random.choice([0, 0.1, 0.8])] = np.nan
    counts, expected = random.integers(0, 4, rows), []
    for pair in combinations(columns, 2):
        both = pd.DataFrame(np.repeat(pair, counts, axis=1).T).dropna()
        varies = both.nunique().min() > 1
        expected.append(stats.spearmanr(both[0], both[1]).statistic if varies else np.nan)
    np.testing.assert_allclose(rank_correlations(columns, counts / 7), expected, atol=1e-10)


@pytest.fixture(scope="module")
def ratings():
    random = np.random.default_rng(0)
    obligor, rater = np.nonzero(random.random((300, 5)) < 0.6)
    score = random.normal(-2.5, 0.4, 300)[obligor] + random.normal(rater / 10, 0.3)
    table = {"obligor": obligor, "rater": rater, "group": obligor % 3, "pd": special.ndtr(score)}
    return pd.DataFrame(table)


@pytest.mark.parametrize("model", list(candidates(["group"], {})))
def test_the_sparse_likelihood_is_the_dense_one(ratings, model):
    random, layout = (
        np.random.default_rng(1),
        Layout(Panel(ratings, model.group, "probit", None), model),
    )
    theta, means = random.uniform(0.01, 0.3, layout.size), random.normal(-2, 1, len(layout.error))

    def results(likelihood):
        matrix, vector = likelihood.normal_equations()
        return np.hstack([*likelihood.evaluate(means), matrix.toarray().ravel(), vector])

    np.testing.assert_allclose(
        results(Independent(layout, theta)), results(Gaussian(layout, theta)), rtol=1e-10
    )


def test_the_sparse_solver_gives_the_same_fit(ratings, monkeypatch):
    dense = fit_raters(ratings, group="group", bias="group_rater")
    monkeypatch.setattr(estimate, "_MOST_DENSE", 0)
    sparse = fit_raters(ratings, group="group", bias="group_rater")
    pd.testing.assert_frame_equal(sparse.raters, dense.raters, rtol=1e-6)


def test_a_floor_may_touch_every_obligor(ratings):
    """No obligor is then left for the closed form."""
    ratings = ratings[ratings["obligor"] < 100].copy()
    ratings.loc[ratings.groupby("obligor")["pd"].idxmin(), "pd"] = 0.002
    assert np.isfinite(fit_raters(ratings, error="common", pd_floor=0.002).log_likelihood)


def test_plain_numbers_are_read_as_the_others_are(monkeypatch):
    wholes, fractions = ["0", "7", "007", "-12", "123", "1234"], ["5", "50", "500", "5000"]
    texts = [f"{whole}.{fraction}" for whole in wholes for fraction in fractions]
    fast = list(map(numbers.parse_number, texts))
    monkeypatch.setattr(numbers, "_PLAIN", re.compile("(?!)"))
    assert fast == list(map(numbers.parse_number, texts))


@pytest.mark.parametrize("extra", ["exposure", "weight"])
def test_rows_pooled_without_their_scores_give_the_same_tables(monkeypatch, extra):
    random = np.random.default_rng(0)
    score = random.normal(size=6000)
    grade = np.digitize(score, [-1, 0, 1]) + 1
    rows = pd.DataFrame({"grade": grade, "score": score, "pd": grade / 40}).assign(
        period=random.choice([2024, 2025], 6000),
        segment=random.choice(["Retail", "SME", None], 6000),
        default=(random.random(6000) < grade / 40) * 1,
        **{extra: random.uniform(1, 3, 6000)},
    )

    def tables():
        study = Study(rows)
        return [study.table(x) for x in ("profile", "backtest_segment_grades", "cr9_segments")]

    pooled = tables()
    monkeypatch.setattr(counts, "_pooled", lambda rows: rows)
    for one, other in zip(pooled, tables(), strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-9, atol=0)
