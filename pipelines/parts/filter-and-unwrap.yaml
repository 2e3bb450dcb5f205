description: Filter and unwrap a wrapped phase, in radians or as complex numbers. `wrapped-phase` and `phase-steps` end so.
inputs: [wrapped]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  _result:
    use: _filter-and-unwrap
    in: wrapped
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  filtered: _result.filtered
  phase: _result.phase
  confidence: _result.confidence
  uncertainty: _result.uncertainty
