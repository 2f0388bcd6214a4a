"""From results to findings, and from findings to an opinion for each area. Private.

Each ``*_checks`` module holds rules, which ``catalogue`` runs. ``pd_rule`` is the one rule for
PDs, and ``error_rates.csv`` holds how often each rule was wrong in the trials.
"""

import pandas as pd

from ratingbook.study import Study, inputs_of
from ratingbook.verdicts.areas import form_opinions
from ratingbook.verdicts.catalogue import assess, to_frame


def findings(study: Study) -> pd.DataFrame:
    """A study's findings, worst first, as in ``tables/findings.csv``.

    Examples
    --------
    >>> counts = pd.DataFrame({"grade": ["B"], "obligors": [961], "defaults": [69], "pd": [0.048]})
    >>> findings(Study(counts)).query("check == 'pd_grade'")["status"].tolist()
    ['amber']
    """
    return to_frame(assess(inputs_of(study).results())[0])


def opinions(study: Study) -> pd.DataFrame:
    """A study's opinion for each area, as in ``tables/opinion.csv``.

    Examples
    --------
    >>> counts = pd.DataFrame({"grade": ["B"], "obligors": [961], "defaults": [69], "pd": [0.048]})
    >>> opinions(Study(counts)).set_index("area")["status"]["calibration"]
    'amber'
    """
    results = inputs_of(study).results()
    return pd.DataFrame(form_opinions(assess(results)[0], results))
