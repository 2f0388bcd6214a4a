# A synthetic bank, as stored with release 1.2. Never edit this folder: later releases must open it.
format: 1
title: Release 1.2
synthetic: true
scale: {A: 1%, B: 4%, C: 8%}
portfolio:
  file: synthetic_ratings.csv
  rows: events
  cohort_date: 12-31
  observed_until: 2024-12-31
  other_model: [MOVED]
lifetime_pds: synthetic_lifetime_pds.csv
settings:
  philosophy: through_the_cycle
  exposure_class: corporate
  maturity: 3
  markov_years: [1, 3]
  segment_correlation: 0.6
report:
  previous: output
