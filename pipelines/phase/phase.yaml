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
  _residual: {use: _residual, in: {image: _model.image, model: _model.clean, amplitude: _model.amplitude}}
  _reflection:
    use: _find_reflection
    in: {phase: _model.phase, confidence: _model.phase_confidence, fold: _model.fold, residual: _residual}
  _reflected:
    use: _reflect
    in:
      phase: _model.phase
      confidence: _model.phase_confidence
      uncertainty: _model.uncertainty
      fold: _model.fold
      table: _reflection
  _binned:
    use: _bin_phase
    in:
      phase: _reflected.phase
      confidence: _reflected.confidence
      uncertainty: _reflected.uncertainty
      fold: _reflected.fold
      seam: _model.seam
      judged_fold: _model.fold
      judged_confidence: _model.judged_confidence
      seen: _model.seen
      part: _model.part
      frequency: _model.frequency
      residual: _residual
      amplitude: _model.amplitude
    with: {fixed: $fixed, rises_at: $rises_at}
  _signs: {use: _resolve_signs, in: _binned, with: {rises_at: $rises_at}}
  _signed:
    use: _apply_signs
    in:
      phase: _reflected.phase
      confidence: _reflected.confidence
      uncertainty: _reflected.uncertainty
      table: _signs.table
      spread: _signs.spread
  _weight: {use: _counting_weight, in: {confidence: _reflected.confidence, seen: _model.seen}}
  _regions: {use: _find-regions, in: {phase: _signed.phase, weight: _weight}}
  _ambiguities:
    use: _resolve_ambiguities
    in: {phase: _regions.phase, weight: _regions.weight, regions: _regions.regions, confidence: _signed.confidence}
    with: {fixed: $fixed}
  _resolved:
    use: _apply-cycles
    in:
      phase: _regions.phase
      weight: _regions.weight
      regions: _regions.regions
      table: _ambiguities.table
      spread: _ambiguities.spread
      confidence: _signed.confidence
      uncertainty: _signed.uncertainty
  _anchor:
    use: _anchor_signed
    in: {phase: _resolved.phase, confidence: _resolved.confidence, uncertainty: _resolved.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  _anchored:
    use: apply_anchor
    in:
      phase: _resolved.phase
      uncertainty: _resolved.uncertainty
      sign: _anchor.sign
      offset: _anchor.offset
      error: _anchor.error
outputs:
  phase: _anchored.phase
  confidence: _resolved.confidence
  uncertainty: _anchored.uncertainty
