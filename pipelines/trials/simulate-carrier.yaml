description: Two off-axis holograms, for `carrier-change` and `carrier`, with the true change of phase.
params:
  height: 256
  width: 256
  field: plate
  period: 32
  frequency: [0.25, 0.25]
  grain: 5
  correlation: 0.95
  rough: true
  seed: 0
nodes:
  truth: {use: simulate_phase, with: {field: $field, period: $period, height: $height, width: $width, seed: $seed}}
  frames:
    use: off_axis_holograms
    in: truth.phase
    with: {frequency: $frequency, grain: $grain, correlation: $correlation, rough: $rough, seed: $seed}
outputs:
  before: frames.before
  after: frames.after
  phase: truth.phase
