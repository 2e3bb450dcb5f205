description: Clean fringes by the network alone, faster than `auto` and less precise. It has nothing to tune.
inputs: [image]
takes: {image: [fringes, time-average, carrier]}
params:
  lines: dark
  despike_tolerance: 1.5
nodes:
  _despike: {use: despike, in: image, with: {tolerance: $despike_tolerance}}
  _network: {use: _predict_fringes, in: _despike}
  _geometry: {use: _fringe_geometry, in: {cos_2b: _network.cos_2b, sin_2b: _network.sin_2b, slope: _network.slope}}
  _part: {use: _as_probability, in: _network.part}
  _confidence: {use: _as_probability, in: _network.confidence}
  _drawn:
    use: _draw
    in:
      clean: _network.clean
      fringes: _network.fringes
      part: _part
      confidence: _confidence
      time_averaged: _network.time_averaged
      frequency: _geometry.frequency
      orientation: _geometry.orientation
    with: {lines: $lines}
outputs:
  filtered: _drawn.filtered
  skeleton: _drawn.skeleton
  confidence: _confidence
results:
  part: _part
  fringes: _network.fringes
  frequency: _geometry.frequency
  orientation: _geometry.orientation
