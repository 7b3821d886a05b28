site_name: Tailwatch
site_description: Daily Value at Risk and Expected Shortfall, from prices to a report
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [risk, README.md]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # Anchors as on GitHub, so that one link serves in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/docstrings.py]
            filters: ["!^_", "!^(place|on_days?|price_source)$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - Starting out:
      - getting-started.md
      - terms.md
      - report.md
      - library.md
      - coming-from-r.md
  - How to:
      - holdings.md
      - books.md
      - bonds.md
      - derivatives.md
      - horizons.md
      - limits.md
      - desk-pnl.md
      - firm.md
      - held-series.md
      - operations.md
      - alerts.md
      - runbook.md
      - scaling.md
      - object-storage.md
  - Reference:
      - command-line.md
      - configuration.md
      - files.md
      - prices.md
      - yahoo.md
      - models.md
      - backtests.md
      - lake.md
      - The lake's tables: tables.md
      - Python reference: reference.md
      - changelog.md
  - Why:
      - record.md
      - accuracy.md
      - performance.md
      - architecture.md
      - contributing.md
