description: >-
  The experiment of Li and Zhang (2009), Fig. 1 and 2. Errors of the ridge on their Eq. 10, with their settings.
  field=egg-crate gives their Fig. 3.
params:
  field: rings
  seed: 0
nodes:
  frame: {use: simulate, with: {field: $field, seed: $seed}}
  gabor:
    use: gabor
    in: frame.noisy
    with: {window: 21, guide_threshold: 0, min_period: 2, across: 1, along: 2, despike.tolerance: null}
  published: {use: gabor-2009, in: frame.noisy}
  e_f: {use: frequency_error, in: {frequency: gabor.frequency, truth: frame.frequency}}
  e_phi: {use: orientation_error, in: {orientation: gabor.orientation, truth: frame.orientation}}
outputs:
  noisy: frame.noisy
  frequency: gabor.frequency
  orientation: gabor.orientation
  true_frequency: frame.frequency
  true_orientation: frame.orientation
  filtered: gabor.filtered
  printed_kernel: published.filtered
  skeleton: gabor.skeleton
  hilditch_skeleton: published.skeleton
  frequency_error: e_f
  orientation_error: e_phi
sheet:
  - [noisy, frequency, orientation, filtered]
  - [hilditch_skeleton, true_frequency, true_orientation, printed_kernel]
