"""A file to typed columns. It knows formats and cells; the caller names the roles. Private.

`sources` opens a `table` with one of the `formats`, as the `options` say. `one_pass` matches its
`headings` and streams it, `rows` types each chunk's `cells`, and `faults` and `audit` keep account.
"""
