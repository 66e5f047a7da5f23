site_name: aieda-pipeline
site_description: Chip design files in, a machine-learning dataset out
site_dir: dist/site
strict: true
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_full_path: false
            show_root_toc_entry: false
            show_source: false
nav:
  - Getting started:
      - Overview: index.md
      - getting-started/tutorial.md
      - getting-started/glossary.md
  - Guides:
      - guides/building.md
      - guides/evaluator.md
      - guides/scenarios.md
      - guides/sweeps.md
      - guides/learning.md
      - guides/publishing.md
      - guides/reports.md
      - guides/viewer.md
      - guides/orchestration.md
      - guides/plugins.md
  - Reference:
      - reference/commands.md
      - reference/workspace.md
      - reference/api.md
      - reference/tables.md
      - reference/steps.md
      - reference/parameters.md
      - reference/inputs.md
      - reference/constraints.md
      - reference/formats.md
      - reference/circuitnet.md
      - reference/accuracy.md
      - reference/performance.md
  - Internals:
      - internals/architecture.md
      - internals/timing.md
      - internals/power.md
      - internals/parasitics.md
      - internals/ir-drop.md
      - internals/routing.md
      - internals/place-and-route.md
      - internals/drc.md
