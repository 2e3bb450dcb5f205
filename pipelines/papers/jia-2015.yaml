description: >-
  The experiment of Jia et al. (2015). Fidelity, speckle index and PSNR of their four filters, each scored as an 8-bit
  picture, on a shearogram of ours. They do not give the bilateral filter's tolerance.
params:
  seed: 0
  sigma: image
  grain: 1
  tolerance: 2.5
nodes:
  frame: {use: simulate, with: {field: shearogram, period: 12, grain: $grain, seed: $seed}}

  combined:
    use: wa-isf
    in: frame.noisy
    with: {sigma: $sigma, shifts: 1, threshold: 2.12, iterations: 1, atoms.despike.tolerance: null}
  wave_atoms: {use: wave-atoms, in: frame.noisy, with: {sigma: $sigma, shifts: 1, threshold: 2.12, despike.tolerance: null}}
  spin: {use: spin, in: frame.noisy, with: {despike.tolerance: null}}
  bilateral: {use: bilateral, in: frame.noisy, with: {tolerance: $tolerance, despike.tolerance: null}}

  # Their PSNR is for a real frame, which has no truth, so it is taken against the noisy one.
  combined_picture: {use: digitise, in: combined, with: {full_scale: 255}}
  combined_fidelity: {use: fidelity, in: {image: combined_picture, truth: frame.clean}}
  combined_index: {use: speckle_index, in: combined_picture, with: {window: 5}}
  combined_psnr: {use: psnr, in: {image: combined_picture, truth: frame.noisy}}
  wave_atoms_picture: {use: digitise, in: wave_atoms, with: {full_scale: 255}}
  wave_atoms_fidelity: {use: fidelity, in: {image: wave_atoms_picture, truth: frame.clean}}
  wave_atoms_index: {use: speckle_index, in: wave_atoms_picture, with: {window: 5}}
  wave_atoms_psnr: {use: psnr, in: {image: wave_atoms_picture, truth: frame.noisy}}
  spin_picture: {use: digitise, in: spin, with: {full_scale: 255}}
  spin_fidelity: {use: fidelity, in: {image: spin_picture, truth: frame.clean}}
  spin_index: {use: speckle_index, in: spin_picture, with: {window: 5}}
  spin_psnr: {use: psnr, in: {image: spin_picture, truth: frame.noisy}}
  bilateral_picture: {use: digitise, in: bilateral, with: {full_scale: 255}}
  bilateral_fidelity: {use: fidelity, in: {image: bilateral_picture, truth: frame.clean}}
  bilateral_index: {use: speckle_index, in: bilateral_picture, with: {window: 5}}
  bilateral_psnr: {use: psnr, in: {image: bilateral_picture, truth: frame.noisy}}
outputs:
  noisy: frame.noisy
  clean: frame.clean
  combined: combined_picture
  combined_fidelity: combined_fidelity
  combined_speckle_index: combined_index
  combined_psnr: combined_psnr
  wave_atoms: wave_atoms_picture
  wave_atoms_fidelity: wave_atoms_fidelity
  wave_atoms_speckle_index: wave_atoms_index
  wave_atoms_psnr: wave_atoms_psnr
  spin: spin_picture
  spin_fidelity: spin_fidelity
  spin_speckle_index: spin_index
  spin_psnr: spin_psnr
  bilateral: bilateral_picture
  bilateral_fidelity: bilateral_fidelity
  bilateral_speckle_index: bilateral_index
  bilateral_psnr: bilateral_psnr
sheet:
  - [noisy, wave_atoms, combined]
  - [clean, spin, bilateral]
