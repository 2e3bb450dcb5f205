description: >-
  Density-controlled diffusion of the image, then of its logarithm (Zhang et al. 2009).
  The result runs from 0 to 255. The time step follows the speckle size. `homomorphic-2009` is as published.
inputs: [image]
params:
  first_iterations: 20
  iterations: 50
  time_step: null
  k: 100
  q: 0.8
  window: 51
  presmoothing: 1.5
  scheme: explicit
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  # k is in grey levels, so bring any camera's range to 0-255.
  range:
    use: value_range
    in: despike
    with: {low: 0.1, high: 99.9}
  levels:
    use: rescale
    in: {image: despike, low: range.low, high: range.high}
  differences:
    use: accumulated_differences
    in: levels
    with: {window: $window, presmoothing: $presmoothing}
  density_range:
    use: value_range
    in: differences.density
  density:
    use: rescale
    in: {image: differences.density, low: density_range.low, high: density_range.high}
    with: {top: 1}
  additive:
    use: density_diffusion
    in: {image: levels, density: density, grain: noise.grain}
    with: {time_step: $time_step, k: $k, q: $q, iterations: $first_iterations, scheme: $scheme}
  middle_range:
    use: value_range
    in: additive
  middle:
    use: rescale
    in: {image: additive, low: middle_range.low, high: middle_range.high}
  log:
    use: log_transform
    in: middle
  multiplicative:
    use: density_diffusion
    in: {image: log, density: density, grain: noise.grain}
    with: {time_step: $time_step, k: $k, q: $q, iterations: $iterations, scheme: $scheme}
  exp:
    use: exp_transform
    in: multiplicative
  result_range:
    use: value_range
    in: exp
  result:
    use: rescale
    in: {image: exp, low: result_range.low, high: result_range.high}
outputs:
  filtered: result
  density: density
