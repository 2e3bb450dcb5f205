description: Filter and unwrap a noisy wrapped phase map, given in radians, in grey levels or as complex numbers.
inputs: [image]
takes: {image: wrapped}
params:
  full_scale: null
  modulo_pi: false
  fixed: null
  rises_at: null
  rises_towards: null
  softest_wrap: 0.15
nodes:
  _map:
    use: _read-wrapped
    in: image
    with: {full_scale: $full_scale, modulo_pi: $modulo_pi, softest_wrap: $softest_wrap}
  _result:
    use: filter-and-unwrap
    in: _map.field
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  _halved:
    use: halve_phase
    in: {filtered: _result.filtered, phase: _result.phase, uncertainty: _result.uncertainty}
    with: {halve: $modulo_pi}
outputs:
  filtered: _halved.filtered
  phase: _halved.phase
  confidence: _result.confidence
  uncertainty: _halved.uncertainty
