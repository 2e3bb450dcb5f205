description: Displacement from two raw speckle frames, by `speckle-change` and `displacement`.
inputs: [before, after]
params: {wavelength: 632.8, direction: out-of-plane, illumination_angle: 0, viewing_angle: 0,
  fixed: null, rises_at: null, rises_towards: null}
nodes:
  _phase:
    use: speckle-change
    in: {before: before, after: after}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  _length:
    use: displacement
    in: {phase: _phase.phase, uncertainty: _phase.uncertainty}
    with: {wavelength: $wavelength, direction: $direction, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle}
outputs: {displacement: _length.displacement, displacement.uncertainty: _length.uncertainty,
  phase: _phase.phase, uncertainty: _phase.uncertainty, confidence: _phase.confidence}
