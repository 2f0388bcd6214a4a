"""Pages, described once as blocks. The report, the overview and the notebooks all show these.

``report`` puts the validation report together from the modules that are named for its sections.
"""
