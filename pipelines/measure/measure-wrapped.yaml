description: Displacement from a wrapped map, by `wrapped-phase` and `displacement`.
inputs: [image]
params: {wavelength: 632.8, direction: out-of-plane, illumination_angle: 0, viewing_angle: 0,
  fixed: null, rises_at: null, rises_towards: null, full_scale: null, modulo_pi: false}
nodes:
  _phase:
    use: wrapped-phase
    in: image
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards, full_scale: $full_scale, modulo_pi: $modulo_pi}
  _length:
    use: displacement
    in: {phase: _phase.phase, uncertainty: _phase.uncertainty}
    with: {wavelength: $wavelength, direction: $direction, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle}
outputs: {displacement: _length.displacement, displacement.uncertainty: _length.uncertainty,
  phase: _phase.phase, uncertainty: _phase.uncertainty, confidence: _phase.confidence}
