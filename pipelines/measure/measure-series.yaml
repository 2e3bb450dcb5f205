description: Displacement from a series of wrapped maps, by `series` and `displacement`.
inputs: [image]
params: {wavelength: 632.8, direction: out-of-plane, illumination_angle: 0, viewing_angle: 0,
  fixed: null, full_scale: null}
nodes:
  _phase:
    use: series
    in: image
    with: {fixed: $fixed, full_scale: $full_scale}
  _length:
    use: displacement
    in: {phase: _phase.phase, uncertainty: _phase.uncertainty}
    with: {wavelength: $wavelength, direction: $direction, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle}
outputs: {displacement: _length.displacement, displacement.uncertainty: _length.uncertainty,
  phase: _phase.phase, uncertainty: _phase.uncertainty, confidence: _phase.confidence}
