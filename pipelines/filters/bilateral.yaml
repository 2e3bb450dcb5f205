description: A bilateral filter whose grey-level tolerance follows the noise.
inputs: [image]
params:
  window: 11
  sigma: 2
  tolerance: 4
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  bilateral:
    use: bilateral_filter
    in: {image: despike, noise: noise.sigma}
    with: {window: $window, sigma: $sigma, tolerance: $tolerance}
outputs:
  filtered: bilateral
