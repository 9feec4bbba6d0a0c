site_name: lifetab
site_description: Life tables and mortality analysis as a pandas accessor
site_dir: site
use_directory_urls: false  # so that the site also opens from disk
theme:
  name: readthedocs
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Getting started: index.md
  - Guides:
      - Life tables: life-tables.md
      - Between calls: chains.md
      - Files: files.md
      - How files are read: layouts.md
      - From deaths to a report: reports.md
      - Intervals: intervals.md
      - Causes of death: causes.md
      - Standardized rates: rates.md
      - Questions to a table: questions.md
      - Cohorts and follow-up: studies.md
      - Models: models.md
      - Trends: trends.md
      - Excess deaths: excess.md
      - Forecasts and cohorts: forecasts.md
      - Plots: plots.md
      - Coming from R: from-r.md
  - Look-up:
      - Columns: columns.md
      - Methods: methods.md
      - Reference: reference.md
      - Sources: sources.md
      - Performance: performance.md
      - Architecture: architecture.md
