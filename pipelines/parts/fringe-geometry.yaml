description: The local frequency and orientation of noisy fringes, by windowed Fourier ridges.
inputs: [image]
params:
  window: null
  guide_threshold: 2.5
  min_period: 4
  max_period: 100
nodes:
  noise:
    use: noise_spectrum
    in: image
  # Bright speckle would pass for narrow fringes, so the ridge is sought in a roughly cleaned copy.
  guide:
    use: windowed_fourier_filter
    in: {image: image, noise: noise.spectrum}
    with: {sigma: 9, threshold: $guide_threshold}
  centred:
    use: remove_dc
    in: guide
  ridge:
    use: fourier_ridge
    in: centred
    with: {window: $window, min_period: $min_period, max_period: $max_period}
outputs:
  frequency: ridge.frequency
  orientation: ridge.orientation
