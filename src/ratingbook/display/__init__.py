"""Tables, charts and the notebook's page. Private.

A notebook shows a `report` on a `page`, in `markup` with number `formats` and `charts` on a
`canvas`. `front_pages` lays out the opening pages, and `sources` finds the notebooks' own text.
"""
