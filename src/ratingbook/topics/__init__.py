"""What each chapter's topic offers: its methods' places in the book, its tables and its columns.

A topic is declared in the module of its name, and ``catalogue`` lists them. Private.
"""

CHAPTERS = {
    "discrimination": "Blochwitz",
    "backtesting": "Larson",
    "calibration": "Bruderhausen",
    "overrides": "Tasche",
    "benchmarking": "Hornik",
    "supervisory": "ECB",
    "lifetime": "Lando",
}
"""Each chapter in its order, and the document that it follows."""
