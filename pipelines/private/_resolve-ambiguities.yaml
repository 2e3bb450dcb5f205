description: >-
  Resolve the 2π ambiguities of a phase that was unwrapped by blocks, over the whole image, and lower the confidence where
  they remain. Cuts go where `weight` is low. Then fix the offset and the sign, if told how.
inputs: [phase, weight, confidence, uncertainty]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  bridged: {use: _bridge_gaps, in: {phase: phase, weight: weight}}
  regions: {use: _label_regions, in: {phase: bridged.phase, weight: bridged.weight}}
  resolved:
    use: _resolve_ambiguities
    in: {phase: bridged.phase, weight: bridged.weight, regions: regions}
    with: {fixed: $fixed}
  shifted: {use: _shift_regions, in: {phase: bridged.phase, regions: regions, table: resolved.table}}
  moved: {use: _move_cuts, in: {phase: shifted.phase, weight: bridged.weight}}
  qualified:
    use: _allow_for_ambiguity
    in:
      phase: moved
      weight: bridged.weight
      of_region: shifted.ambiguity
      spread: resolved.spread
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
