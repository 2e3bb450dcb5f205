description: The unwrapped phase of one frame of open or closed fringes. Its sign and offset need a hint.
inputs: [image]
takes: {image: [fringes, carrier]}
params:
  fixed: null
  rises_at: null
  rises_towards: null
  despike_tolerance: 1.5
nodes:
  _model: {use: _fringe-model, in: image, with: {despike_tolerance: $despike_tolerance}}
  _weight: {use: _sign_weight, in: {confidence: _model.phase_confidence, fold: _model.fold}}
  _fold: {use: _fold_on_part, in: {confidence: _model.phase_confidence, fold: _model.fold}}
  _regions: {use: _find-regions, in: {phase: _model.phase, weight: _weight}}
  _ambiguities:
    use: _resolve_ambiguities
    in: {phase: _regions.phase, weight: _regions.weight, regions: _regions.regions, fold: _fold}
    with: {fixed: $fixed, rises_at: $rises_at}
  _resolved:
    use: _apply-cycles
    in:
      phase: _regions.phase
      weight: _regions.weight
      regions: _regions.regions
      table: _ambiguities.table
      spread: _ambiguities.spread
      confidence: _model.phase_confidence
      uncertainty: _model.uncertainty
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  phase: _resolved.phase
  confidence: _resolved.confidence
  uncertainty: _resolved.uncertainty
