name: fringeflow-napari
display_name: fringeflow
contributions:
  commands:
    - id: fringeflow-napari.panel
      title: Tune a pipeline
      python_name: fringeflow_napari.panel:Panel
    - id: fringeflow-napari.read
      title: Open with fringeflow
      python_name: fringeflow_napari.reader:reader_for
  widgets:
    - command: fringeflow-napari.panel
      display_name: Tune a pipeline
  readers:
    - command: fringeflow-napari.read
      filename_patterns: ["*"]
      accepts_directories: true
