description: A wrapped map with a little more noise of its own kind, for `blind-phase-snr`.
inputs: [image]
params:
  full_scale: null
  modulo_pi: false
nodes:
  _reference: {use: _phase-reference, in: image, with: {full_scale: $full_scale, modulo_pi: $modulo_pi}}
outputs:
  probed: _reference.probed
