description: Four raw speckle frames a state, for `speckle-steps`, with the true change of phase.
params:
  height: 256
  width: 256
  field: plate
  period: 16
  degrees: 90
  grain: 2
  correlation: 0.9
  seed: 0
nodes:
  truth: {use: simulate_phase, with: {field: $field, period: $period, height: $height, width: $width, seed: $seed}}
  frames:
    use: stepped_speckle
    in: truth.phase
    with: {degrees: $degrees, grain: $grain, correlation: $correlation, seed: $seed}
outputs:
  before: frames.before
  after: frames.after
  phase: truth.phase
