"""The methods of discrimination against other libraries and brute force."""

import numpy as np
import pytest
from scipy import stats
from sklearn import metrics

from ratingbook import auc, expected_ar
from ratingbook.methods.discrimination.auc import cap_curve, compare_auc
from support import sample


def placements(score, defaults):
    wins = (np.sign(score[defaults == 1, None] - score[defaults == 0]) + 1) / 2
    return wins.mean(axis=1), wins.mean(axis=0)


@pytest.mark.parametrize("decimals", [0, 1, 8])
def test_auc_ks_and_delong(decimals):
    score, other, defaults = sample(decimals=decimals)
    result, (v, w) = auc(score, defaults), placements(score, defaults)
    assert result.auc == pytest.approx(metrics.roc_auc_score(defaults, score))
    assert result.ks == pytest.approx(
        stats.ks_2samp(score[defaults == 1], score[defaults == 0]).statistic
    )
    assert result.auc_se**2 == pytest.approx(v.var(ddof=1) / len(v) + w.var(ddof=1) / len(w))
    dv, dw = (a - b for a, b in zip((v, w), placements(other, defaults), strict=True))
    z = dv.mean() / np.sqrt(dv.var(ddof=1) / len(v) + dw.var(ddof=1) / len(w))
    assert compare_auc(score, other, defaults).z == pytest.approx(z)
    curves = cap_curve(score, defaults)
    assert np.trapezoid(curves["default_share"], curves["survivor_share"]) == pytest.approx(
        result.auc
    )


def test_expected_ar_is_equation_2_for_any_ranking():
    p = np.random.default_rng(2).random(50) / 3
    formula = (2 / (50**2 * p.mean()) * (np.arange(1, 51) @ p) - 1 - 1 / 50) / (1 - p.mean())
    assert expected_ar(np.ones(50), p) == pytest.approx(formula)
    assert expected_ar(np.ones(50), np.sort(p)) > formula
