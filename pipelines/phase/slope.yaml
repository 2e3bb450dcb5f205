description: For shearography, the slope along the shear and its uncertainty, from those of an unwrapped phase.
inputs: [phase, uncertainty, confidence]
optional: [uncertainty, confidence]
params:
  wavelength: 632.8
  shear: 5
  illumination_angle: 0
  viewing_angle: 0
nodes:
  value:
    use: phase_to_slope
    in: phase
    with:
      wavelength: $wavelength
      shear: $shear
      illumination_angle: $illumination_angle
      viewing_angle: $viewing_angle
  error:
    use: phase_to_slope
    in: uncertainty
    with:
      wavelength: $wavelength
      shear: $shear
      illumination_angle: $illumination_angle
      viewing_angle: $viewing_angle
  _kept: {use: _as_probability, in: confidence}
outputs:
  slope: value
  uncertainty: error
  confidence: _kept
