"""The book's build: papermill, Jupyter Book and the generated reference. Private.

`notebooks` runs the chapters, `site` renders them, and `single_file` joins the pages.
The `sphinx_extension` fills in the `reference` and the `method_index`.
"""
