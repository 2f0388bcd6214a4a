# A synthetic bank, as stored with release 1.1. Never edit this folder: later releases must open it.
format: 1
title: Release 1.1
synthetic: true
scale: {A: 0.5%, B: 3%, C: 10%}
portfolio:
  file: [synthetic_ratings.csv]
  rows: events
  default_list: synthetic_defaults.csv
  cohort_date: 12-31
  horizon_months: 12
  observed_until: 2024-12-31
  exclude: {test record: {purpose: test}}
  write_cohorts: true
settings: {year_correlation: 0.3, pd_floor: 0.05%}
report:
  model: SYN-1
  conclusion: Fit for use, with one finding open.
  comments:
    pd_grade/C: {text: Under review., owner: Modelling, due: June 2025}
  previous: output
