description: Displacement and its uncertainty, from those of an unwrapped phase.
inputs: [phase, uncertainty, confidence]
optional: [uncertainty, confidence]
params:
  wavelength: 632.8
  direction: out-of-plane
  illumination_angle: 0
  viewing_angle: 0
  unit: um
nodes:
  value:
    use: phase_to_displacement
    in: phase
    with:
      wavelength: $wavelength
      direction: $direction
      illumination_angle: $illumination_angle
      viewing_angle: $viewing_angle
      unit: $unit
  error:
    use: phase_to_displacement
    in: uncertainty
    with:
      wavelength: $wavelength
      direction: $direction
      illumination_angle: $illumination_angle
      viewing_angle: $viewing_angle
      unit: $unit
      unsigned: true
  _kept: {use: _as_probability, in: confidence}
outputs:
  displacement: value
  uncertainty: error
  confidence: _kept
