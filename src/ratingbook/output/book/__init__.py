"""The book's build: papermill, Jupyter Book and the generated reference. Private."""
