description: >-
  Gabor filtering along the local fringe frequency and orientation (Li and Zhang 2009), and centre lines.
  The paper's settings are window=21, min_period=2, across=1 and along=2.
inputs: [image]
params:
  window: null
  min_period: 4
  max_period: 100
  across: 1.25
  along: 1.5
  spur_length: 12
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  centred:
    use: remove_dc
    in: despike
  ridge:
    use: fourier_ridge
    in: {image: centred, noise: noise.spectrum}
    with: {window: $window, min_period: $min_period, max_period: $max_period}
  gabor:
    use: gabor_filter
    in: {image: despike, frequency: ridge.frequency, orientation: ridge.orientation}
    with: {across: $across, along: $along, max_period: $max_period}
  lines:
    use: centre-lines
    in: gabor.fringes
    with: {sigma: null, spur_length: $spur_length}
outputs:
  filtered: gabor.filtered
  frequency: ridge.frequency
  orientation: ridge.orientation
  skeleton: lines
