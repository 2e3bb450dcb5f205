description: The local-statistics filter of Lee (1980), for multiplicative noise.
inputs: [image]
params:
  window: 7
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  statistics:
    use: image_statistics
    in: despike
  lee:
    use: lee_filter
    in: {image: despike, noise: noise.sigma, level: statistics.mean}
    with: {window: $window}
outputs:
  filtered: lee
