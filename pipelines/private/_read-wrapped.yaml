description: A stored wrapped map as radians, and as a complex field that is weak where its wraps were blurred.
inputs: [image]
params:
  full_scale: null
  modulo_pi: false
  softest_wrap: 0.15
nodes:
  polar: {use: split_complex, in: image}
  padding: {use: padding_value, in: polar.values}
  unpadded:
    use: remove_padding
    in: {image: polar.values, value: padding}
  scale:
    use: phase_scale
    in: unpadded
    with: {full_scale: $full_scale, modulo_pi: $modulo_pi}
  black:
    use: black_level
    in: {image: unpadded, full_scale: scale}
  radians:
    use: to_wrapped_phase
    in: {image: unpadded, full_scale: scale, black: black}
  soft:
    use: find_soft_wraps
    in: {image: unpadded, full_scale: scale}
    with: {softest: $softest_wrap}
  amplitude:
    use: discount_soft_wraps
    in: {image: unpadded, amplitude: polar.amplitude, full_scale: scale, slope: soft}
  weighted:
    use: to_complex
    in: {phase: radians, amplitude: amplitude}
outputs:
  radians: radians
  field: weighted
