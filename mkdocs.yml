site_name: asyncde
site_description: A laboratory for island-model Differential Evolution
site_dir: build/site
strict: true
exclude_docs: hooks/
hooks: [docs/hooks/reference.py, docs/hooks/interface.py]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

# The site needs no network: it has no web fonts, and its search also works from a folder.
theme:
  name: material
  font: false
  palette: { primary: blue grey, accent: deep orange }
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
extra_css: [assets/manual.css]
extra:
  polyfills: [assets/iframe-worker.js]

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            heading_level: 2
            line_length: 90
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - attr_list
  - def_list
  - pymdownx.highlight: { pygments_lang_class: true }
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - How-to:
      - Experiments:
          - Compare topologies: compare-topologies.md
          - Choose the number of runs: number-of-runs.md
          - Read explain: read-explain.md
          - Watch a run: player.md
          - Trace ancestry: ancestry.md
      - Your own code:
          - Write a trigger: trigger.md
          - Extend the algorithm: extending.md
          - Test your own work: testing.md
      - Machines:
          - Model my cluster: model-my-cluster.md
          - Find out what to run: advise.md
          - Run on MPI: mpi.md
      - Your own problem:
          - Fit my model: fit-a-model.md
          - Minimise a function: minimize.md
          - Constraints and variables: constraints.md
          - Expensive objectives: expensive.md
  - Reference:
      - Keys and commands:
          - Scenario and study keys: reference/keys.md
          - Optimizers and presets: reference/optimizers.md
          - Commands: reference/commands.md
      - Python:
          - asyncde: reference/asyncde.md
          - asyncde.stats: reference/stats.md
          - asyncde.plots: reference/plots.md
          - asyncde.exports: reference/exports.md
          - asyncde.extend: reference/extend.md
          - asyncde.testing: reference/testing.md
      - Topics:
          - scenarios.md
          - problems.md
          - algorithms.md
          - hardware.md
          - files.md
          - results.md
          - real.md
          - studies.md
          - benchmark-figures.md
          - The method of explain: explain.md
  - Explanation:
      - Ideas:
          - concepts.md
          - steady-state.md
          - replicated.md
          - architecture.md
      - Findings:
          - asynchrony.md
          - master-worker.md
          - reproductions.md
          - performance.md
  - Glossary: glossary.md
