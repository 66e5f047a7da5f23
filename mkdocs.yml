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
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., flows]
          options:
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            line_length: 100
            merge_init_into_class: true
            separate_signature: true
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
      - guides/labelling.md
      - guides/building.md
      - guides/evaluator.md
      - guides/sweeps.md
      - guides/reports.md
      - guides/learning.md
      - guides/models.md
      - guides/publishing.md
      - guides/plugins.md
      - guides/scripts.md
      - guides/orchestration.md
  - Reference:
      - reference/commands.md
      - reference/api.md
      - Build parameters: reference/parameters.md
      - reference/inputs.md
      - reference/constraints.md
      - reference/workspace.md
      - reference/tables.md
      - reference/steps.md
      - reference/metrics.md
      - reference/aieda.md
      - reference/circuitops.md
      - reference/circuitnet.md
      - reference/accuracy.md
      - reference/performance.md
  - Internals:
      - internals/timing.md
      - internals/power.md
      - internals/parasitics.md
      - internals/ir-drop.md
      - internals/drc.md
      - internals/place-and-route.md
      - internals/architecture.md
