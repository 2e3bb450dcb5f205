description: >-
  Clean fringes with no parameters. A network finds the part and its fringes, and a fit of a smooth phase refines them;
  `confidence` is the chance that the result is sound.
inputs: [image]
nodes:
  model: {use: phase-model, in: image}
  lighting:
    use: measure_fringe_levels
    in:
      clean: model.model
      fringes: model.fringes
      part: model.part
      confidence: model.confidence
      time_averaged: model.time_averaged
      frequency: model.frequency
  blend:
    use: draw_fringes
    in:
      clean: model.model
      fringes: model.fringes
      part: model.part
      mean: lighting.mean
      amplitude: lighting.amplitude
      evenness: lighting.evenness
      beam: lighting.beam
  smooth: {use: gaussian_blur, in: model.fringes, with: {sigma: 0.6}}
  lines:
    use: crest-lines
    in: {image: smooth, confidence: model.confidence, frequency: model.frequency, orientation: model.orientation}
outputs:
  filtered: blend
  skeleton: lines
  confidence: model.confidence
