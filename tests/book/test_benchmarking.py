"""What the benchmarking chapter says of its numbers."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from ratingbook import verify
from ratingbook.methods.benchmarking import examples
from ratingbook.published import hornik

PAPER = hornik.estimates()


def test_the_papers_biases():
    bias = PAPER.bias
    assert [(bias[bank] < 0).sum() for bank in ("1", "3")] == [8, 7]
    assert bias["3"].idxmin() == "Private"
    assert (bias["13"].dropna() > 0).all()
    assert (bias["13"].idxmax(), bias.loc["Finance"].idxmax()) == ("Constr", "3")


def test_the_papers_noise():
    sigma = PAPER.sigma
    assert (sigma.mean().idxmax(), sigma.mean(axis=1).idxmax()) == ("3", "RealEst")
    assert sigma.stack().idxmax() == ("Private", "12")
    assert sigma.count().sum() == 100


def test_the_papers_industries():
    table = verify().query("source == 'Hornik' and item == 'Table 2' and column == 'Ratings'")
    ratings = table.set_index("row")["published"].astype(int)
    assert 0.3 < ratings["Finance"] / ratings["Total"] < 1 / 3
    assert ratings[["Energy", "Constr"]].max() < 200


def test_the_consensus_by_hand():
    scores = np.append(ndtri([0.005, 0.02]) - [-0.1, 0.1], -2.5)
    consensus = np.average(scores, weights=1 / np.array([0.2, 0.4, 0.4]) ** 2)
    assert [*scores[:2], consensus] == pytest.approx([-2.476, -2.154, -2.426], abs=5e-4)
    assert (round(100 * ndtr(consensus), 2), round(scores[0] - consensus, 2)) == (0.76, -0.05)
    assert ndtri([0.001, 0.01, 0.05]).round(2).tolist() == [-3.09, -2.33, -1.64]


def test_an_ignored_floor_shrinks_the_biases_and_the_spread():
    table = examples.censoring_study(0.0003).set_index("quantity").abs()
    table = table.loc[["tau", "bias of the optimistic rater", "bias of the conservative rater"]]
    assert (table["Floor ignored"] < 0.8 * table["Truth"]).all()
    assert table["Floor modelled"].tolist() == pytest.approx(table["Truth"].tolist(), rel=0.05)


def test_co_ratings_are_ratings_and_five_banks_share_a_source():
    assert hornik.simulated_panel(1)[0].shape[0] == 13 * 420
    paper = hornik.estimates(0.357)
    alike = paper.bias.loc["Finance"] == -0.259
    assert list(map(int, alike.index[alike])) == [4, 7, 8, 11, 12]
    assert paper.sigma.loc["Finance"][alike].max() == 0.026
