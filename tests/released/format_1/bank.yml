# A synthetic bank, as stored with format 1. Never edit this folder: later releases must open it.
format: 1
title: Format 1
synthetic: true
scale: {A: 0.1%, B: 1%, C: 5%}
portfolio:
  file: synthetic_portfolio.csv
  columns: {grade: grade}
  bad_rows: stop
settings: {confidence: 0.95, asset_correlation: 0.12}
development: {auc: 0.8, grade_shares: {A: 60%, B: 35%, C: 5%}}
rules: {power: 80%}
chapters:
  overrides: {table_3_pd: 2%}
report:
  prepared_by: Model validation
  comments: {pd_grade/C: Under review.}
  previous: output
