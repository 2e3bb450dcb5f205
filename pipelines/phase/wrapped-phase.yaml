description: Filter and unwrap a noisy wrapped phase map, given in radians or in greys whose full scale is 2 pi.
inputs: [image]
params:
  full_scale: null
nodes:
  scale:
    use: phase_scale
    in: image
    with: {full_scale: $full_scale}
  radians:
    use: to_wrapped_phase
    in: {image: image, full_scale: scale}
  result: {use: filter-and-unwrap, in: radians}
outputs:
  filtered: result.filtered
  phase: result.phase
  confidence: result.confidence
