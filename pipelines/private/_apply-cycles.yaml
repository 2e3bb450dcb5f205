description: >-
  Shift each region by the cycles that were found for it, and lower the confidence where they remain ambiguous. Cuts go
  where `weight` is low. Then fix the offset and the sign, if told how.
inputs: [phase, weight, regions, table, spread, confidence, uncertainty, rise]
optional: [rise]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  shifted: {use: _shift_regions, in: {phase: phase, regions: regions, table: table}}
  moved: {use: _move_cuts, in: {phase: shifted.phase, weight: weight, rise: rise}}
  qualified:
    use: _allow_for_ambiguity
    in:
      phase: moved
      weight: weight
      of_region: shifted.ambiguity
      spread: spread
      confidence: confidence
      uncertainty: uncertainty
  anchor:
    use: find_anchor
    in: {phase: qualified.phase, confidence: qualified.confidence, uncertainty: qualified.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  anchored:
    use: apply_anchor
    in:
      phase: qualified.phase
      uncertainty: qualified.uncertainty
      sign: anchor.sign
      offset: anchor.offset
      error: anchor.error
outputs:
  phase: anchored.phase
  confidence: qualified.confidence
  uncertainty: anchored.uncertainty
