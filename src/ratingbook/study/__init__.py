"""One bank's inputs joined to the methods, under the chapters' names. Private.

``analysis`` says how a result is computed once and kept, and ``results`` gathers the chapters.
"""
