"""A portfolio from its table: grades in order, a period chosen, every row counted. Private.

`rows` reads the table, and `assembly` turns that into the `data` that the analyses receive.
On the way, `directions` makes high values risky, and `notes` records what was assumed.
"""
