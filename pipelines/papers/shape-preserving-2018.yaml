description: >-
  The model of Xu et al. (2018) with nothing of ours added: no despiking, and shearlet shrinkage at the
  usual three deviations. Their parameters are not known to us, so these are ours.
inputs: [image]
params:
  iterations: 150
  fidelity: 0.05
nodes:
  orientation: {use: structure_tensor_orientation, in: image}
  shrinkage: {use: shearlet_shrinkage, in: image}
  diffusion:
    use: oriented_diffusion
    in: {image: image, orientation: orientation, reference: shrinkage}
    with: {iterations: $iterations, fidelity: $fidelity}
outputs:
  filtered: diffusion
  shrinkage: shrinkage
  orientation: orientation
