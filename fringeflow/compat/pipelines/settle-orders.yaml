description: >-
  Settle the fringe order of a phase that was unwrapped by blocks, over the whole image, and doubt what may be out of
  order. Cuts go where `weight` is low. Then fix the offset and the sign, if told how.
inputs: [phase, weight, confidence, uncertainty]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  bridged:
    use: bridge_gaps
    in: {phase: phase, weight: weight}
  pieces:
    use: cut_into_pieces
    in: {phase: bridged.phase, weight: bridged.weight}
  order:
    use: order_pieces
    in: {phase: bridged.phase, weight: bridged.weight, pieces: pieces}
    with: {fixed: $fixed}
  shifted:
    use: shift_pieces
    in: {phase: bridged.phase, pieces: pieces, table: order.table}
  moved:
    use: move_cuts
    in: {phase: shifted.phase, weight: bridged.weight}
  doubted:
    use: doubt_orders
    in:
      phase: moved
      weight: bridged.weight
      doubt: shifted.doubt
      spread: order.spread
      confidence: confidence
      uncertainty: uncertainty
  anchor:
    use: find_anchor
    in: {phase: doubted.phase, confidence: doubted.confidence, uncertainty: doubted.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  anchored:
    use: apply_anchor
    in:
      phase: doubted.phase
      uncertainty: doubted.uncertainty
      sign: anchor.sign
      offset: anchor.offset
      error: anchor.error
outputs:
  phase: anchored.phase
  confidence: doubted.confidence
  uncertainty: anchored.uncertainty
