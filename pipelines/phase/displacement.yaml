description: Displacement and its uncertainty, from those of an unwrapped phase.
inputs: [phase, uncertainty]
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
outputs:
  displacement: value
  uncertainty: error
