"""The rules of a cohort as one SQL statement, for data that stays in a warehouse.

Spark copies a step of a statement into every place that names it. So the steps form a chain, and
window functions take the place of self-joins.
"""
