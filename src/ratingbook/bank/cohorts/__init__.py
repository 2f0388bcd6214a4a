"""From dated ratings and defaults to cohorts, after EBA/GL/2017/16, paragraphs 73 to 81.

``layout`` tells what a file's rows are, and ``query`` holds the rules as SQL. ``timeline`` runs
them here, and ``warehouse`` prints them for a bank's own database.
"""
