description: A fringe frame with a little more noise of its own kind, for `blind-snr`.
inputs: [image]
nodes:
  _reference: {use: _fringe-reference, in: image}
outputs:
  probed: _reference.probed
