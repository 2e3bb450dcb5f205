description: >-
  The vibration amplitude in one time-averaged frame: as the argument of J0, in radians, and in nanometres. Orders are
  counted from the nodal lines, so one must be in view.
inputs: [image]
takes: {image: time-average}
params:
  wavelength: 632.8
  illumination_angle: 0
  viewing_angle: 0
  despike_tolerance: 1.5
nodes:
  _model: {use: _fringe-model, in: image, with: {despike_tolerance: $despike_tolerance}}
  _counts: {use: count_from_nodal_lines, in: {phase: _model.phase, clean: _model.clean, confidence: _model.confidence}}
  _bessel: {use: bessel_amplitude, in: {phase: _model.phase, confidence: _model.confidence, counts: _counts}}
  _nanometres:
    use: phase_to_displacement
    in: _bessel.amplitude
    with: {wavelength: $wavelength, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle, unit: nm}
outputs:
  amplitude: _bessel.amplitude
  confidence: _bessel.confidence
  nanometres: _nanometres
