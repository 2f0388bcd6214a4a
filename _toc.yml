format: jb-book
root: book/index
parts:
  - caption: Report
    chapters:
      - file: book/findings
      - file: book/data
  - caption: Methods and evidence
    numbered: 2
    chapters:
      - file: book/discrimination
      - file: book/backtesting
      - file: book/calibration
      - file: book/overrides
      - file: book/benchmarking
      - file: book/supervisory
      - file: book/lifetime
      - file: book/case
  - caption: Reference
    chapters:
      - file: book/which-test
      - file: book/trials
      - file: book/published
      - file: book/methods
      - file: book/manifest
      - file: book/glossary
      - file: book/bibliography
  - caption: Guide
    chapters:
      - file: book/guide/first-report
      - file: book/guide/inputs
      - file: book/guide/histories
      - file: book/guide/changes
      - file: book/guide/reading-findings
      - file: book/guide/signing
      - file: book/guide/returns
      - file: book/guide/settings
      - file: book/guide/files
      - file: book/guide/api
      - file: book/guide/reference
      - file: book/guide/installation
      - file: book/guide/upgrading
      - file: book/guide/performance
      - file: book/guide/architecture
