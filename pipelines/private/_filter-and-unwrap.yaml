description: "`filter-and-unwrap`, and the confidence in its wrapped phase, which no 2π ambiguity lowers."
inputs: [wrapped]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  fit: {use: _filter-wrapped, in: {wrapped: wrapped}}
  resolved:
    use: _unwrap
    in: {filtered: fit.filtered, weight: fit.weight, rise: fit.rise, confidence: fit.confidence, uncertainty: fit.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  filtered: fit.filtered
  phase: resolved.phase
  confidence: resolved.confidence
  uncertainty: resolved.uncertainty
  wrapped_confidence: fit.confidence
