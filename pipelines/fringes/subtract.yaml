description: Clean correlation fringes from two raw speckle frames, through `auto`.
inputs: [before, after]
takes: {before: [speckle, carrier], after: [speckle, carrier]}
params:
  lines: dark
  despike_tolerance: 1.5
nodes:
  _difference:
    use: subtract_frames
    in: {before: before, after: after}
  _auto: {use: auto, in: _difference, with: {lines: $lines, despike_tolerance: $despike_tolerance}}
outputs:
  filtered: _auto.filtered
  skeleton: _auto.skeleton
  confidence: _auto.confidence
