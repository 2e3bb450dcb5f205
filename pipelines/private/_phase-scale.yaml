description: A stored wrapped map without its padding, and the values at which it wraps.
inputs: [image]
params:
  full_scale: null
  modulo_pi: false
nodes:
  polar: {use: split_complex, in: image}
  unpadded: {use: unpad, in: polar.values}
  scale: {use: phase_scale, in: unpadded, with: {full_scale: $full_scale, modulo_pi: $modulo_pi}}
outputs:
  values: polar.values
  amplitude: polar.amplitude
  unpadded: unpadded
  full_scale: scale
