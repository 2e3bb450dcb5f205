description: >-
  Gabor filtering along the local fringe frequency and orientation (Li and Zhang 2009), and centre lines.
  `gabor-2009` is as published.
inputs: [image]
params:
  window: null
  guide_threshold: 2.7
  min_period: 4
  max_period: 100
  across: 1.25
  along: 1.125
  spur_length: 12
nodes:
  despike:
    use: despike
    in: image
  ridge:
    use: fringe-geometry
    in: despike
    with: {window: $window, guide_threshold: $guide_threshold, min_period: $min_period, max_period: $max_period}
  gabor:
    use: gabor_filter
    in: {image: despike, frequency: ridge.frequency, orientation: ridge.orientation}
    with: {across: $across, along: $along, max_period: $max_period}
  smooth:
    use: gaussian_blur
    in: gabor.fringes
    with: {sigma: 1}
  lines:
    use: sound-lines
    in: {image: smooth, noisy: despike}
    with: {sigma: null, spur_length: $spur_length}
outputs:
  filtered: gabor.filtered
  frequency: ridge.frequency
  orientation: ridge.orientation
  skeleton: lines
