site_name: cellease
site_dir: build/site
strict: true
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_source: false
            separate_signature: true
            merge_init_into_class: true
            docstring_section_style: list
            filters: ["!^_"]

nav:
  - Start: index.md
  - Guides:
      - guides/engineer.md
      - guides/researcher.md
      - guides/analyst.md
      - guides/live.md
  - Explanations:
      - explanations/model.md
      - explanations/operable.md
      - explanations/thresholds.md
      - explanations/nodes.md
      - explanations/leasing.md
      - explanations/fitting.md
      - explanations/solvers.md
      - explanations/paper.md
      - explanations/performance.md
      - explanations/architecture.md
  - Reference:
      - reference/commands.md
      - reference/scenario.md
      - reference/python.md
      - reference/inputs.md
      - reference/results.md
      - reference/controllers.md
      - reference/scale.md
      - reference/upgrading.md
