description: Clean correlation fringes from two raw speckle frames, through `auto`.
inputs: [before, after]
nodes:
  difference:
    use: subtract_frames
    in: {before: before, after: after}
  auto: {use: auto, in: difference}
outputs:
  filtered: auto.filtered
  skeleton: auto.skeleton
  confidence: auto.confidence
