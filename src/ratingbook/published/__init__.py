"""Private. What the five documents print, and the register that compares it with ``methods``.

A printed number is kept as text, so that its precision is known. It serves only as an expected
value, or as an input that the document itself gives.
"""
