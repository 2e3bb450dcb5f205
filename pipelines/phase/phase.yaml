description: The unwrapped phase of one frame of open or closed fringes. Its sign and offset cannot be known.
inputs: [image]
nodes:
  model: {use: phase-model, in: image}
  joined:
    use: join-blocks
    in: {blocks: model.blocks, confidence: model.confidence}
    with: {signs: true}
outputs:
  phase: joined.phase
  confidence: joined.confidence
