"""The book's build: papermill, Jupyter Book and the generated reference. Private.

`notebooks` runs the chapters and gives them `plain_markdown`, `site` renders them, and
`single_file` joins the pages. The `sphinx_extension` adds `formulas` and the `search_index`.
`reference` writes the generated parts of the guide.
"""
