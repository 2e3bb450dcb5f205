description: Remove piston and tilt from an unwrapped phase, going by where it is reliable.
inputs: [phase, confidence]
params:
  tilt: true
nodes:
  plane:
    use: fit_plane
    in: {phase: phase, confidence: confidence}
    with: {tilt: $tilt}
  levelled:
    use: subtract_plane
    in: {phase: phase, plane: plane}
outputs:
  phase: levelled
