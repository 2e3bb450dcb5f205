description: The diffusion of Qian et al. (2006), model 5 of Zhang et al. (2009).
inputs: [image]
params:
  iterations: 12
  time_step: 0.2
  k: 100
  scheme: explicit
nodes:
  despike:
    use: despike
    in: image
  # k is in grey levels, so bring any camera's range to 0-255.
  range:
    use: value_range
    in: despike
    with: {low: 0.1, high: 99.9}
  levels:
    use: rescale
    in: {image: despike, low: range.low, high: range.high}
  diffusion:
    use: density_diffusion
    in: levels
    with: {iterations: $iterations, time_step: $time_step, k: $k, sigma: 0, scheme: $scheme}
  restored:
    use: restore_scale
    in: {image: diffusion, low: range.low, high: range.high}
outputs:
  filtered: restored
