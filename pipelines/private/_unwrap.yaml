description: Unwrap a filtered phase by blocks, with cuts where `weight` is low, and resolve the 2π ambiguities between them.
inputs: [filtered, weight, rise, confidence, uncertainty]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  blocks: {use: _unwrap_blocks, in: {phase: filtered, confidence: weight, rise: rise}}
  cycles: {use: _reconcile_blocks, in: {phases: blocks.phases, regions: blocks.regions, confidence: confidence}}
  joined:
    use: _join_blocks
    in: {phases: blocks.phases, regions: blocks.regions, table: cycles, confidence: confidence}
  regions: {use: _find-regions, in: {phase: joined.phase, weight: weight}}
  ambiguities:
    use: _resolve_ambiguities
    in: {phase: regions.phase, weight: regions.weight, regions: regions.regions, rise: rise}
    with: {fixed: $fixed}
  resolved:
    use: _apply-cycles
    in:
      phase: regions.phase
      weight: regions.weight
      regions: regions.regions
      rise: rise
      table: ambiguities.table
      spread: ambiguities.spread
      confidence: confidence
      uncertainty: uncertainty
  anchor:
    use: find_anchor
    in: {phase: resolved.phase, confidence: resolved.confidence, uncertainty: resolved.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  anchored:
    use: apply_anchor
    in:
      phase: resolved.phase
      uncertainty: resolved.uncertainty
      sign: anchor.sign
      offset: anchor.offset
      error: anchor.error
outputs:
  phase: anchored.phase
  confidence: resolved.confidence
  uncertainty: anchored.uncertainty
