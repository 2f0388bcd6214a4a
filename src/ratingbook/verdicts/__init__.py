"""From results to findings, and from findings to an opinion for each area. Private.

The modules with the chapters' names hold the checks, which ``catalogue`` runs. ``pd_rule`` and
``auc_rule`` are the rules that they share, and ``error_rates.csv`` holds how often each was wrong.
"""
