description: >-
  The experiment of Jia et al. (2015). Fidelity and speckle index of their four filters, on a shearogram of ours.
params:
  seed: 0
  sigma: image
nodes:
  frame: {use: simulate, with: {field: shearogram, period: 12, seed: $seed}}

  combined: {use: wa-isf, in: frame.noisy, with: {sigma: $sigma, shifts: 1}}
  wave_atoms: {use: wave-atoms, in: frame.noisy, with: {sigma: $sigma, shifts: 1}}
  spin: {use: spin, in: frame.noisy}
  bilateral: {use: bilateral, in: frame.noisy}

  combined_fidelity: {use: fidelity, in: {image: combined, truth: frame.clean}}
  combined_index: {use: speckle_index, in: combined, with: {window: 5}}
  wave_atoms_fidelity: {use: fidelity, in: {image: wave_atoms, truth: frame.clean}}
  wave_atoms_index: {use: speckle_index, in: wave_atoms, with: {window: 5}}
  spin_fidelity: {use: fidelity, in: {image: spin, truth: frame.clean}}
  spin_index: {use: speckle_index, in: spin, with: {window: 5}}
  bilateral_fidelity: {use: fidelity, in: {image: bilateral, truth: frame.clean}}
  bilateral_index: {use: speckle_index, in: bilateral, with: {window: 5}}
outputs:
  noisy: frame.noisy
  combined: combined
  combined_fidelity: combined_fidelity
  combined_speckle_index: combined_index
  wave_atoms: wave_atoms
  wave_atoms_fidelity: wave_atoms_fidelity
  wave_atoms_speckle_index: wave_atoms_index
  spin: spin
  spin_fidelity: spin_fidelity
  spin_speckle_index: spin_index
  bilateral: bilateral
  bilateral_fidelity: bilateral_fidelity
  bilateral_speckle_index: bilateral_index
