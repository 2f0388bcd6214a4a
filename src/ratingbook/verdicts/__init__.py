"""From results to conclusions: each check, its rule, and what it found. Private."""

import pandas as pd

from ratingbook.study import Study, inputs_of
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
