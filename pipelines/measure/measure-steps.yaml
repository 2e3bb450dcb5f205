description: Displacement from phase-stepped fringes, by `phase-steps` and `displacement`.
inputs: [frames]
params: {wavelength: 632.8, direction: out-of-plane, illumination_angle: 0, viewing_angle: 0,
  fixed: null, rises_at: null, rises_towards: null, degrees: null, power: null}
nodes:
  _phase:
    use: phase-steps
    in: frames
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards, degrees: $degrees, power: $power}
  _length:
    use: displacement
    in: {phase: _phase.phase, uncertainty: _phase.uncertainty}
    with: {wavelength: $wavelength, direction: $direction, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle}
outputs: {displacement: _length.displacement, displacement.uncertainty: _length.uncertainty,
  phase: _phase.phase, uncertainty: _phase.uncertainty, confidence: _phase.confidence}
