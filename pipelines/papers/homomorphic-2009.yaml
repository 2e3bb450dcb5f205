description: >-
  The homomorphic diffusion of Zhang et al. (2009), as published, for grey levels from 0 to 255. Their settings for a
  real frame are time_step=0.15, q=0.6, first_iterations=8 and iterations=30.
inputs: [image]
params:
  first_iterations: 20
  iterations: 50
  time_step: 0.2
  k: 100
  q: 0.8
nodes:
  differences: {use: accumulated_differences, in: image}
  density: {use: stretch, in: differences.density, with: {top: 1}}
  additive:
    use: density_diffusion
    in: {image: image, density: density}
    with: {time_step: $time_step, k: $k, q: $q, iterations: $first_iterations}
  middle: {use: stretch, in: additive}
  log: {use: log_transform, in: middle}
  multiplicative:
    use: density_diffusion
    in: {image: log, density: density}
    with: {time_step: $time_step, k: $k, q: $q, iterations: $iterations}
  exp: {use: exp_transform, in: multiplicative}
  result: {use: stretch, in: exp}
outputs:
  filtered: result
  density: density
  first_pass: middle
  logarithm: log
