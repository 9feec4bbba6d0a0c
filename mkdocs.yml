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
  - Recipes:
      - Life expectancy for areas: recipe-areas.md
      - From death records to a report: recipe-records.md
      - Which causes explain a gap: recipe-gap.md
      - Premature mortality and its trend: recipe-premature.md
      - The deprivation gap: recipe-deprivation.md
      - The cost of a pandemic year: recipe-pandemic.md
      - Small areas, with draws: recipe-small-areas.md
      - Healthy life expectancy: recipe-healthy-life.md
      - A forecast of life expectancy: recipe-forecast.md
  - Data in and out:
      - Reading files: files.md
      - How files are read: layouts.md
      - Counting, pooling and reporting: reports.md
      - Plots: plots.md
      - Data larger than memory: large-data.md
  - Life tables and rates:
      - Life tables: life-tables.md
      - Standardized rates: rates.md
      - Confidence intervals and comparisons: intervals.md
      - Confidence limits by simulation: draws.md
      - Slicing, editing and joining results: chains.md
  - Causes and health:
      - Causes of death: causes.md
      - Why two life expectancies differ: decomposition.md
      - Healthy life and years of life lost: healthy-life.md
      - Survival, lifespan and age structure: questions.md
      - Cohorts and follow-up studies: studies.md
  - Models and time:
      - The oldest ages and single years of age: oldest-ages.md
      - Life tables for small areas: small-areas.md
      - Laws of mortality and relational models: models.md
      - Trends over the years: trends.md
      - Excess deaths: excess.md
      - Forecasts and cohort life tables: forecasts.md
  - Look-up:
      - What lifetab does not do, and when to doubt it: limits.md
      - Coming from R: from-r.md
      - Columns: columns.md
      - Methods: methods.md
      - Reference: reference.md
      - Performance: performance.md
      - Sources: sources.md
      - Works cited: references.md
      - Architecture: architecture.md
