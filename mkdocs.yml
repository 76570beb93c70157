site_name: abcbf
site_description: Variable selection with ABC Bayesian Forests, and simulation studies of it
site_dir: build/site
use_directory_urls: false
strict: true
exclude_docs: /_site/
hooks: [docs/_site/results.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: readthedocs
  highlightjs: false

markdown_extensions:
  - attr_list
  - mkdocs-click
  - toc: {permalink: true}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true

nav:
  - index.md
  - You have a table:
      - select.md
      - examples.md
      - sizes.md
      - predictions.md
      - tables.md
      - outcomes.md
      - warnings.md
      - python.md
  - You have a study:
      - tutorial.md
      - studies.md
      - config.md
      - data.md
      - baselines.md
      - own-code.md
      - reports.md
      - clusters.md
      - r.md
  - The methods:
      - calibrated.md
      - methods.md
      - adaptive.md
      - spike-and-forests.md
      - sampler.md
      - comparison.md
      - paper.md
  - You change the code:
      - extending.md
      - performance.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - files.md
