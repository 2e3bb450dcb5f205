description: The unwrapped phase of one frame of open or closed fringes. Its sign and offset need a hint.
inputs: [image]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  model: {use: phase-model, in: image}
  joined:
    use: join-blocks
    in: {blocks: model.blocks, confidence: model.confidence}
    with: {signs: true}
  weight:
    use: mirror_weight
    in: {phase: joined.phase, confidence: joined.confidence}
  settled:
    use: settle-orders
    in: {phase: joined.phase, weight: weight, confidence: joined.confidence, uncertainty: model.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  phase: settled.phase
  confidence: settled.confidence
  uncertainty: settled.uncertainty
