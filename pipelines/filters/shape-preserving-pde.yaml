description: >-
  Diffusion along the fringes, held to their shearlet shrinkage so that they do not move (Xu et al. 2018).
  The parameters are tuned by us, not taken from the paper.
inputs: [image]
params:
  iterations: 150
  time_step: 0.2
  fidelity: 0.05
  form: directional
  threshold: 2.3
  orientation_sigma: 9
  scheme: explicit
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  orientation:
    use: structure_tensor_orientation
    in: despike
    with: {sigma: $orientation_sigma, presmoothing: 2.2}
  shrinkage:
    use: shearlet_shrinkage
    in: {image: despike, noise: noise.spectrum}
    with: {threshold: $threshold}
  # With `reference: despike` this is the traditional fidelity term.
  diffusion:
    use: oriented_diffusion
    in: {image: despike, orientation: orientation, reference: shrinkage}
    with: {iterations: $iterations, time_step: $time_step, fidelity: $fidelity, form: $form, scheme: $scheme}
outputs:
  filtered: diffusion
  orientation: orientation
