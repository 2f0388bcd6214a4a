"""From results to conclusions: each check, its rule, and what it found."""

import pandas as pd

from ratingbook.report.findings.catalogue import assess, to_frame
from ratingbook.study import Study


def findings(study: Study) -> pd.DataFrame:
    """A study's findings, worst first, as in ``tables/findings.csv``.

    Examples
    --------
    >>> counts = pd.DataFrame({"grade": ["B"], "obligors": [961], "defaults": [69], "pd": [0.048]})
    >>> findings(Study(counts)).query("check == 'pd_grade'")["status"].tolist()
    ['amber']
    """
    return to_frame(assess(study._results)[0])
