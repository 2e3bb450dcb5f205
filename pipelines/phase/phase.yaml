description: The unwrapped phase of one frame of open or closed fringes. Its sign and offset need a hint.
inputs: [image]
params:
  fixed: null
  rises_at: null
  rises_towards: null
  despike_tolerance: 1.5
nodes:
  _model: {use: _fringe-model, in: image, with: {despike_tolerance: $despike_tolerance}}
  _weight: {use: _sign_weight, in: {phase: _model.phase, confidence: _model.phase_confidence}}
  _resolved:
    use: _resolve-ambiguities
    in: {phase: _model.phase, weight: _weight, confidence: _model.phase_confidence, uncertainty: _model.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  phase: _resolved.phase
  confidence: _resolved.confidence
  uncertainty: _resolved.uncertainty
