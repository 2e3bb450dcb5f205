description: The network's prediction for a fringe frame, refined by a phase fit.
inputs: [image]
params:
  despike_tolerance: 1.5
nodes:
  despike: {use: despike, in: image, with: {tolerance: $despike_tolerance}}
  network: {use: _predict_fringes, in: despike}
  fit:
    use: _fit_fringes
    in:
      image: despike
      clean: network.clean
      fringes: network.fringes
      variance: network.variance
      part: network.part
      confidence: network.confidence
      sine_y: network.sine_y
      sine_x: network.sine_x
      cos_2b: network.cos_2b
      sin_2b: network.sin_2b
      slope: network.slope
  geometry: {use: _fringe_geometry, in: {cos_2b: network.cos_2b, sin_2b: network.sin_2b, slope: network.slope}}
  confidence: {use: _as_probability, in: fit.confidence}
  uncertainty: {use: _standard_deviation, in: fit.variance}
  joined:
    use: _join-blocks
    in: {phases: fit.phases, regions: fit.regions, confidence: confidence}
    with: {signs: true}
outputs:
  clean: fit.model
  fringes: fit.fringes
  part: fit.part
  confidence: confidence
  time_averaged: network.time_averaged
  frequency: geometry.frequency
  orientation: geometry.orientation
  phase: joined.phase
  phase_confidence: joined.confidence
  uncertainty: uncertainty
