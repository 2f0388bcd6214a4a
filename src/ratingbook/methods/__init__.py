"""Private. The statistics: arrays and frames in, frozen results or frames out.

Nothing here reads a file, draws or gives a verdict. Grades run from best to worst. Impossible
input raises ``InputError``; input that cannot answer the question raises ``NotAssessed``.
"""
