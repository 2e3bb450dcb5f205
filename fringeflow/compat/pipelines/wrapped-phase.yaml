description: Filter and unwrap a noisy wrapped phase map, given in radians, in grey levels or as complex numbers.
inputs: [image]
params:
  full_scale: null
  modulo_pi: false
  fixed: null
  rises_at: null
  rises_towards: null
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
  amplitude:
    use: discount_soft_wraps
    in: {image: unpadded, amplitude: polar.amplitude, full_scale: scale, slope: soft}
  weighted:
    use: to_complex
    in: {phase: radians, amplitude: amplitude}
  result:
    use: filter-and-unwrap
    in: weighted
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  halved:
    use: halve_phase
    in: {filtered: result.filtered, phase: result.phase, uncertainty: result.uncertainty}
    with: {halve: $modulo_pi}
outputs:
  filtered: halved.filtered
  phase: halved.phase
  confidence: result.confidence
  uncertainty: halved.uncertainty
