description: >-
  Coherence-enhancing diffusion (Wang and Kemao 2009), along the fringes and across the sparse ones.
  The rule for the share across is ours.
inputs: [image]
params:
  iterations: 80
  time_step: 0.2
  form: directional
  contrast_loss: 0.2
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
  ridge:
    use: fringe-geometry
    in: despike
  weight:
    use: sparse_fringe_weight
    in: ridge.frequency
    with: {iterations: $iterations, time_step: $time_step, contrast_loss: $contrast_loss}
  diffusion:
    use: oriented_diffusion
    in: {image: despike, orientation: orientation, across_weight: weight}
    with: {iterations: $iterations, time_step: $time_step, form: $form, across: 1, scheme: $scheme}
outputs:
  filtered: diffusion
  orientation: orientation
