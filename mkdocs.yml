# Zensical builds the site from this file: `make docs`.
site_name: cellease
site_dir: build/site
strict: true
exclude_docs: "*.py"
validation:
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences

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
      - explanations/trials.md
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
