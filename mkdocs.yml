site_name: tmfg-dbht
site_description: Cluster time series with filtered graphs.

theme:
  name: readthedocs
  # It would fetch a script, and the site should work offline.
  highlightjs: false

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [workflow]
          options:
            docstring_style: numpy
            filters: ["!^_"]
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - index.md
  - Start:
      - install.md
      - tutorial.md
      - examples.md
      - kinds.md
      - quality.md
  - Use:
      - input.md
      - profiles.md
      - outputs.md
      - verdict.md
      - model.md
      - changes.md
      - cli.md
      - python.md
      - plots.md
      - rolling.md
      - graphs.md
      - portfolio.md
      - workflow.md
      - stages.md
      - cluster-computing.md
  - Understand:
      - method.md
      - features.md
      - scale.md
      - performance.md
      - experiments.md
  - Look up:
      - reference.md
      - architecture.md
