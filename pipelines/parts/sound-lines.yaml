description: The centre lines of any filter's result, kept only where the network finds such a fringe in the noisy frame.
inputs: [image, noisy]
params:
  sigma: 16
  fringes: dark
  spur_length: 12
nodes:
  _network: {use: _predict_fringes, in: noisy}
  _geometry: {use: _fringe_geometry, in: {cos_2b: _network.cos_2b, sin_2b: _network.sin_2b, slope: _network.slope}}
  bands:
    use: binarise
    in: image
    with: {sigma: $sigma, fringes: $fringes}
  thin: {use: hilditch_thin, in: bands}
  sound:
    use: keep_sound_lines
    in: {lines: thin, fringes: _network.fringes, confidence: _network.confidence, frequency: _geometry.frequency}
    with: {marked: $fringes}
  prune:
    use: prune_spurs
    in: sound
    with: {length: $spur_length}
outputs:
  skeleton: prune
