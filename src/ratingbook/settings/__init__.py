"""What ``bank.yml`` may hold, and how it is read. Private.

`yaml_text` loads it as text, and `checking` holds that against the `schema`.
The keys on how to read a table come from `reading.options`.
"""
