description: >-
  The experiment of Zhang et al. (2009), Fig. 1 and Table 1. `published` is their method; `homomorphic` is ours with
  their settings, which first stretches the input.
params:
  seed: 0
nodes:
  truth: {use: simulate_phase, with: {field: chirp}}
  frame: {use: mixed_noise_fringes, in: truth.phase, with: {seed: $seed}}
  noise: {use: noise_spectrum, in: frame.noisy}

  homomorphic: {use: homomorphic-pde, in: frame.noisy, with: {time_step: 0.2, presmoothing: 0}}
  model5: {use: density_diffusion, in: frame.noisy, with: {iterations: 20, time_step: 0.2, k: 100, sigma: 0}}
  lee: {use: lee_filter, in: {image: frame.noisy, noise: noise.sigma}, with: {window: 5}}
  published: {use: homomorphic-2009, in: frame.noisy}

  # The speckle index depends on the offset. Their method ends on 0-255, so the rivals are scored that way too, and all
  # three also in the input's own grey levels.
  published_index: {use: speckle_index, in: published}
  published_snr: {use: fringe_snr, in: {image: published, truth: frame.clean}}
  published_unscaled: {use: match-levels, in: {image: published, reference: frame.noisy}}
  published_unscaled_index: {use: speckle_index, in: published_unscaled}
  model5_unscaled_index: {use: speckle_index, in: model5}
  lee_unscaled_index: {use: speckle_index, in: lee}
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
  published: published
  published_speckle_index: published_index
  published_fringe_snr: published_snr
  published_unscaled_speckle_index: published_unscaled_index
  model5_unscaled_speckle_index: model5_unscaled_index
  lee_unscaled_speckle_index: lee_unscaled_index
  density: published.density
  first_pass: published.first_pass
  logarithm: published.logarithm
sheet:
  - [noisy, density, first_pass, logarithm]
  - [published, model5, lee]
