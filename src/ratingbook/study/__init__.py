"""One bank's inputs joined to the methods. Each result is computed on first use, and once."""

from ratingbook.study.study import Study, changed_study, inputs_of

__all__ = ["Study", "changed_study", "inputs_of"]
