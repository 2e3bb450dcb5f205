description: The experiment of Zhang et al. (2009), Table 1. Speckle index on their Eq. 6 and 18, with their settings.
params:
  seed: 0
nodes:
  truth: {use: simulate_phase, with: {field: chirp}}
  frame: {use: mixed_noise_fringes, in: truth.phase, with: {seed: $seed}}
  noise: {use: noise_spectrum, in: frame.noisy}

  homomorphic: {use: homomorphic-pde, in: frame.noisy, with: {time_step: 0.2, presmoothing: 0}}
  model5: {use: density_diffusion, in: frame.noisy, with: {iterations: 20, time_step: 0.2, k: 100, sigma: 0}}
  lee: {use: lee_filter, in: {image: frame.noisy, noise: noise.sigma}, with: {window: 5}}

  # The speckle index depends on the offset, so every result is scaled to 0-255 first.
  homomorphic_range: {use: value_range, in: homomorphic}
  homomorphic_scaled: {use: rescale, in: {image: homomorphic, low: homomorphic_range.low, high: homomorphic_range.high}}
  homomorphic_index: {use: speckle_index, in: homomorphic_scaled, with: {window: 3}}
  homomorphic_snr: {use: fringe_snr, in: {image: homomorphic, truth: frame.clean}}
  model5_range: {use: value_range, in: model5}
  model5_scaled: {use: rescale, in: {image: model5, low: model5_range.low, high: model5_range.high}}
  model5_index: {use: speckle_index, in: model5_scaled, with: {window: 3}}
  model5_snr: {use: fringe_snr, in: {image: model5, truth: frame.clean}}
  lee_range: {use: value_range, in: lee}
  lee_scaled: {use: rescale, in: {image: lee, low: lee_range.low, high: lee_range.high}}
  lee_index: {use: speckle_index, in: lee_scaled, with: {window: 3}}
  lee_snr: {use: fringe_snr, in: {image: lee, truth: frame.clean}}
outputs:
  noisy: frame.noisy
  homomorphic: homomorphic_scaled
  homomorphic_speckle_index: homomorphic_index
  homomorphic_fringe_snr: homomorphic_snr
  model5: model5_scaled
  model5_speckle_index: model5_index
  model5_fringe_snr: model5_snr
  lee: lee_scaled
  lee_speckle_index: lee_index
  lee_fringe_snr: lee_snr
