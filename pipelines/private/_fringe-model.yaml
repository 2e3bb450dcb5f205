description: The fringes and the phase of one frame, from coarse to fine.
inputs: [image]
params:
  despike_tolerance: 1.5
nodes:
  despike: {use: despike, in: image, with: {tolerance: $despike_tolerance}}
  overview: {use: _overview, in: despike}
  blocks: {use: _demodulate_blocks, in: {image: despike, overview: overview}}
  geometry: {use: _fringe_geometry, in: {cos_2b: blocks.cos_2b, sin_2b: blocks.sin_2b, slope: blocks.slope}}
  part: {use: _as_probability, in: blocks.part}
  confidence: {use: _as_probability, in: blocks.confidence}
  phase_confidence: {use: _as_probability, in: blocks.phase_confidence}
  uncertainty: {use: _standard_deviation, in: blocks.variance}
  facets: {use: _cut_into_facets, in: {phases: blocks.phases, confidence: phase_confidence, fold: blocks.fold}}
  signs:
    use: _reconcile_facets
    in: {phases: blocks.phases, regions: facets, confidence: phase_confidence, fold: blocks.fold}
  joined:
    use: _join_facets
    in: {phases: blocks.phases, regions: facets, table: signs, confidence: phase_confidence}
outputs:
  image: despike
  clean: blocks.model
  amplitude: blocks.amplitude
  fringes: blocks.fringes
  continued: blocks.continued
  part: part
  confidence: confidence
  judged_confidence: blocks.judged_confidence
  time_averaged: blocks.time_averaged
  frequency: geometry.frequency
  orientation: geometry.orientation
  phase: joined.phase
  phase_confidence: joined.confidence
  fold: blocks.fold
  seam: joined.seam
  seen: blocks.seen
  uncertainty: uncertainty
results:
  part: blocks.part
