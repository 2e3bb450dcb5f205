description: >-
  Clean fringes with nothing to tune. A network finds the part and its fringes, and a fit of a smooth phase refines them;
  `confidence` is the probability that the result is right.
inputs: [image]
takes: {image: [fringes, time-average, carrier]}
params:
  lines: dark
  despike_tolerance: 1.5
nodes:
  _model: {use: _fringe-model, in: image, with: {despike_tolerance: $despike_tolerance}}
  _drawn:
    use: _draw
    in:
      clean: _model.clean
      fringes: _model.continued
      part: _model.part
      confidence: _model.judged_confidence
      time_averaged: _model.time_averaged
      frequency: _model.frequency
      orientation: _model.orientation
    with: {lines: $lines}
outputs:
  filtered: _drawn.filtered
  skeleton: _drawn.skeleton
  confidence: _model.confidence
results:
  part: _model.part
  fringes: _model.fringes
  frequency: _model.frequency
  orientation: _model.orientation
