"""One bank's inputs joined to the methods, under the chapters' names. Private.

``analysis`` says how a result and its tables are declared, and ``results`` gathers the chapters.
"""
