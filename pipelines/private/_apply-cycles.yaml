description: >-
  Shift each region by the cycles that were found for it, and lower the confidence where they remain ambiguous. Cuts go
  where `weight` is low.
inputs: [phase, weight, regions, table, spread, confidence, uncertainty, rise]
optional: [rise]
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
outputs:
  phase: qualified.phase
  confidence: qualified.confidence
  uncertainty: qualified.uncertainty
