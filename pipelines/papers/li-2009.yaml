description: The experiment of Li and Zhang (2009). Errors of the ridge on their Eq. 10, with their settings.
params:
  field: rings
  seed: 0
nodes:
  frame: {use: simulate, with: {field: $field, seed: $seed}}
  gabor:
    use: gabor
    in: frame.noisy
    with: {window: 21, guide_threshold: 0, min_period: 2, across: 1, along: 2}
  e_f: {use: frequency_error, in: {frequency: gabor.frequency, truth: frame.frequency}}
  e_phi: {use: orientation_error, in: {orientation: gabor.orientation, truth: frame.orientation}}
outputs:
  noisy: frame.noisy
  filtered: gabor.filtered
  skeleton: gabor.skeleton
  frequency_error: e_f
  orientation_error: e_phi
