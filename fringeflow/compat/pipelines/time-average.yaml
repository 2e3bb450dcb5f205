description: >-
  The vibration amplitude in one time-averaged frame: as the argument of J0, in radians, and in nanometres. Orders are
  counted from the nodal lines, so one must be in view.
inputs: [image]
params:
  wavelength: 632.8
  illumination_angle: 0
  viewing_angle: 0
nodes:
  model: {use: phase-model, in: image}
  joined: {use: join-blocks, in: {blocks: model.blocks, confidence: model.confidence}, with: {signs: true}}
  counts: {use: count_from_nodal_lines, in: {phase: joined.phase, clean: model.model, confidence: model.confidence}}
  bessel: {use: bessel_amplitude, in: {phase: joined.phase, confidence: model.confidence, counts: counts}}
  nanometres:
    use: phase_to_displacement
    in: bessel.amplitude
    with: {wavelength: $wavelength, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle, unit: nm}
outputs:
  amplitude: bessel.amplitude
  confidence: bessel.confidence
  nanometres: nanometres
