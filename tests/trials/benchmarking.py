"""Trials of the checks of raters."""

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from ratingbook import Study
from trials.trial import Scenario, Watch

CHECKS = ("rater_bias", "rater_noise", "large_exposures")
TAU, SIGMAS = 0.35, (0.15, 0.2, 0.2, 0.25)
CALM, RARELY_GREEN = {"red": 0, "alarm": 0.1}, {"green": 0.05}


def ratings(random, obligors, *, times=1.0, largest=None, sigmas=SIGMAS):
    """Each rater has four in five obligors, of which the larger are the better.

    Rater A gives `times` the PD to all of them, or to its `largest` exposures alone.
    """
    size = random.standard_normal(obligors)
    latent = -2.4 + TAU * (0.8 * random.standard_normal(obligors) - 0.6 * size)
    obligor, rater = np.nonzero(random.random((obligors, len(sigmas))) < 0.8)
    exposure = np.exp(size[obligor] + 0.3 * random.standard_normal(len(rater)))
    own = np.flatnonzero(rater == 0)
    faulty = own[np.argsort(-exposure[own])][:largest]
    score = latent[obligor]
    score[faulty] = ndtri(times * ndtr(score[faulty]))
    score += np.array(sigmas)[rater] * random.standard_normal(len(rater))
    names = np.array(list("ABCDEF"))[rater]
    return pd.DataFrame(
        {"obligor": obligor, "rater": names, "pd": ndtr(score), "exposure": exposure}
    )


def study_of(table, **settings):
    return Study(panel={"file": table, "bias": "rater", "error": "rater"} | settings)


def panel(obligors, **fault):
    return lambda random: study_of(ratings(random, obligors, **fault))


def found(check, subject, share):
    return Watch(check, True, subject, RARELY_GREEN, {"amber": share})


SCENARIOS = [
    Scenario(
        "Four sound raters of 60 obligors",
        panel(60),
        [Watch(name, at_most=CALM) for name in CHECKS],
        100,
    ),
    Scenario(
        "Four sound raters of 2,000 obligors",
        panel(2000),
        [Watch(name, at_most=CALM, at_least={"green": 0.5}) for name in CHECKS],
        100,
    ),
    Scenario(
        "One of four raters gives half the PD: 300 obligors",
        panel(300, times=0.5),
        [found("rater_bias", "A", 0.9)],
        60,
    ),
    Scenario(
        "A sound rater, one of whose three peers gives a quarter of the PD: 300 obligors",
        panel(300, times=0.25),
        [Watch("rater_bias", subject="B", at_most=CALM)],
        60,
    ),
    Scenario(
        "One of four raters has a noise of 1.5 times the obligors' spread: 300 obligors",
        panel(300, sigmas=(1.5 * TAU, *SIGMAS[1:])),
        [found("rater_noise", "A", 0.8)],
        60,
    ),
    Scenario(
        "One of four raters gives a quarter of the PD to its 10 largest exposures: 600 obligors",
        panel(600, times=0.25, largest=10),
        [found("large_exposures", None, 0.8)],
        60,
    ),
    Scenario(
        "One of four raters gives half the PD to its 12 largest exposures: 600 obligors",
        panel(600, times=0.5, largest=12),
        [Watch("large_exposures", True, at_most={"green": 0.1})],
        100,
    ),
]
