description: A stored wrapped map as radians, and as a complex field that is weak where its wraps were blurred.
inputs: [image]
params:
  full_scale: null
  modulo_pi: false
  softest_wrap: 0.15
nodes:
  stored: {use: _phase-scale, in: image, with: {full_scale: $full_scale, modulo_pi: $modulo_pi}}
  black:
    use: black_level
    in: {image: stored.unpadded, full_scale: stored.full_scale}
  radians:
    use: to_wrapped_phase
    in: {image: stored.unpadded, full_scale: stored.full_scale, black: black}
  soft:
    use: find_soft_wraps
    in: {image: stored.unpadded, full_scale: stored.full_scale}
    with: {softest: $softest_wrap}
  amplitude:
    use: discount_soft_wraps
    in: {image: stored.unpadded, amplitude: stored.amplitude, full_scale: stored.full_scale, slope: soft}
  weighted:
    use: to_complex
    in: {phase: radians, amplitude: amplitude}
outputs:
  radians: radians
  field: weighted
