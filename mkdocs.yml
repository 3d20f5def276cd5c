site_name: Complement
site_description: The failure probability of an expensive simulator, in few calls
site_dir: build/site
strict: true
validation: { omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn }
exclude_docs: |
  /site/*.py
  __pycache__/
not_in_nav: /examples/
hooks: [docs/site/hooks.py]

# The site loads nothing from the network, and opens from a folder.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs]
  palette: { primary: blue grey, accent: indigo }
extra_css: [site/style.css]
extra:
  generator: false
  homepage: index.html
  polyfills: [site/iframe-worker.js]  # With no file of this name, `offline` would fetch one.

plugins:
  - search: { separator: '[\s\-,:="/(){}\[\]]+|\.(?!\d)' }
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/site/docstrings.py]
            members: false  # Only those that a page lists are public.
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_if_no_docstring: true
            show_labels: false
            show_root_full_path: true
            show_root_heading: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }  # As GitHub's.

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - coming-from.md
      - examples/README.md
      - glossary.md
  - Guides:
      - from-a-deck.md
      - interval.md
      - changing.md
      - choosing-distributions.md
      - sizing.md
      - troubleshooting.md
      - comparing-policies.md
      - clusters.md
  - The method:
      - theory.md
      - The default method, auto: auto.md
      - pool.md
      - methods.md
      - estimators.md
  - Reference:
      - problem-file.md
      - inputs.md
      - solvers.md
      - studies.md
      - results.md
      - design.md
      - report.md
      - tracking.md
      - comparing.md
      - catalogue.md
  - Python API:
      - api.md
      - api/problems.md
      - api/distributions.md
      - api/studies.md
      - api/results.md
      - api/comparisons.md
      - api/methods.md
      - api/surrogates.md
  - Benchmarks:
      - benchmarks.md
      - The default method, measured: auto-measured.md
      - design-measured.md
      - policies-measured.md
      - pool-measured.md
      - estimators-measured.md
      - reproduction.md
      - speed.md
  - Development:
      - CONTRIBUTING.md
      - architecture.md
