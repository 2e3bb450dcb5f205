description: Reconcile phase that was found block by block, and join it into one map.
inputs: [phases, regions, confidence]
params:
  signs: false
nodes:
  reconcile:
    use: _reconcile_blocks
    in: {phases: phases, regions: regions, confidence: confidence}
    with: {signs: $signs}
  join:
    use: _join_blocks
    in: {phases: phases, regions: regions, table: reconcile, confidence: confidence}
outputs:
  phase: join.phase
  confidence: join.confidence
  seam: join.seam
