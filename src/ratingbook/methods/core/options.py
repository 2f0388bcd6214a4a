"""The options that a bank's settings share with the methods. Checking them needs no SciPy."""

from typing import Literal

Philosophy = Literal["through_the_cycle", "point_in_time"]

# The correlation at a PD of 0 and of 1, and how fast it falls from the one to the other.
EXPOSURE_CLASSES = {
    "corporate": (0.24, 0.12, 50),
    "sovereign": (0.24, 0.12, 50),
    "institution": (0.24, 0.12, 50),
    "mortgage": (0.15, 0.15, 50),
    "revolving": (0.04, 0.04, 50),
    "other_retail": (0.16, 0.03, 35),
}

PD_FLOORS = dict.fromkeys(EXPOSURE_CLASSES, 0.0005) | {"sovereign": 0.0, "revolving": 0.001}
"""The lowest PD of each class since 2025 (CRR, Articles 160 and 163)."""

SIGMA_FLOOR = 0.005
"""Just below the smallest standard deviation in Table 5 of Hornik and others."""
