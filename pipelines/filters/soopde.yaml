description: The second-order oriented PDE (Tang et al. 2008), which diffuses along the fringes only.
inputs: [image]
params:
  iterations: 150
  time_step: 0.2
  form: directional
  orientation_sigma: 7
  scheme: explicit
nodes:
  despike:
    use: despike
    in: image
  orientation:
    use: structure_tensor_orientation
    in: despike
    with: {sigma: $orientation_sigma}
  diffusion:
    use: oriented_diffusion
    in: {image: despike, orientation: orientation}
    with: {iterations: $iterations, time_step: $time_step, form: $form, scheme: $scheme}
outputs:
  filtered: diffusion
  orientation: orientation
