description: Reconcile phase that was found block by block, and join it into one map.
inputs: [blocks, confidence]
params:
  signs: false
nodes:
  reconcile:
    use: reconcile_blocks
    in: {blocks: blocks, confidence: confidence}
    with: {signs: $signs}
  join:
    use: join_blocks
    in: {blocks: blocks, table: reconcile, confidence: confidence}
outputs:
  phase: join.phase
  confidence: join.confidence
