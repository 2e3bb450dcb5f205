description: The amplitude of vibration from one time-averaged frame, by `time-average` and `displacement`.
inputs: [image]
params: {wavelength: 632.8, direction: out-of-plane, illumination_angle: 0, viewing_angle: 0}
nodes:
  _bessel: {use: time-average, in: image}
  _length:
    use: displacement
    in: _bessel.amplitude
    with: {wavelength: $wavelength, direction: $direction, illumination_angle: $illumination_angle, viewing_angle: $viewing_angle}
outputs: {displacement: _length.displacement, amplitude: _bessel.amplitude, confidence: _bessel.confidence}
