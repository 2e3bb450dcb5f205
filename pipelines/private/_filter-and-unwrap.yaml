description: "`filter-and-unwrap`, and the confidence in its wrapped phase, which no 2π ambiguity lowers."
inputs: [wrapped]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  polar: {use: split_complex, in: wrapped}
  network: {use: _predict_wrapped, in: {phase: polar.phase, amplitude: polar.amplitude}}
  fit:
    use: _fit_wrapped
    in:
      phase: polar.phase
      pilot: network.filtered
      variance: network.variance
      part: network.part
      step: network.step
      amplitude: polar.amplitude
  blocks: {use: _unwrap_blocks, in: {phase: fit.filtered, confidence: fit.weight}}
  joined: {use: _join-blocks, in: {phases: blocks.phases, regions: blocks.regions, confidence: fit.confidence}}
  resolved:
    use: _resolve-ambiguities
    in: {phase: joined.phase, weight: fit.weight, confidence: fit.confidence, uncertainty: fit.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  filtered: fit.filtered
  phase: resolved.phase
  confidence: resolved.confidence
  uncertainty: resolved.uncertainty
  wrapped_confidence: fit.confidence
