site_name: fringeflow
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false  # or the pages would fetch one
  features: [navigation.sections, content.code.copy]
plugins: [search]
hooks: [manual/hooks.py]
markdown_extensions: [tables, pymdownx.superfences, {toc: {permalink: true}}]
validation:
  nav: {omitted_files: warn}
  links: {anchors: warn, unrecognized_links: warn, absolute_links: warn}
not_in_nav: reference/*-*.md
nav:
  - index.md
  - gallery.md
  - Tutorials: [tutorials/micrometres.md, tutorials/own-filter.md, tutorials/plugin.md]
  - Tasks:
      [measure.md, auto.md, phase.md, recordings.md, inspection.md, series.md, filters.md, tuning.md, viewer.md,
       large-images.md, notebook.md, imagej-and-matlab.md, networks.md]
  - Explanation: [theory.md, benchmarks.md, glossary.md]
  - Reference: [files.md, pipelines.md, plugins.md, api.md, Pipelines and nodes: reference/index.md]
