# A synthetic bank, as stored with release 1.3. Never edit this folder: later releases must open it.
format: 1
title: Release 1.3
synthetic: true
scale: {A: 1%, B: 4%, C: 8%}
proposed_scale: {A: 2%, B: 6%, C: 15%}
portfolio:
  file: synthetic_ratings.csv
  rows: events
  observed_until: 2024-12-31
  first_period: 2022
  other_model: [MOVED]
  negative_exposure: zero
changes:
  - {from: 2023, kind: new_grades, note: A new scorecard., grades: {A: A, B: B, C: C}}
rules:
  pd_test: jeffreys
  jeffreys_amber: 0.05
  jeffreys_red: 0.01
report:
  previous: output
  sections:
    use: Ratings set the limits.
  findings:
    - {id: DOC-1, title: The documentation is out of date, severity: medium, owner: Modelling}
