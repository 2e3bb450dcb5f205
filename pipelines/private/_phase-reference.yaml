description: What `blind-phase-snr` needs of a noisy wrapped map, whichever filter it scores.
inputs: [image]
params:
  full_scale: null
  modulo_pi: false
nodes:
  stored: {use: _phase-scale, in: image, with: {full_scale: $full_scale, modulo_pi: $modulo_pi}}
  radians: {use: to_wrapped_phase, in: {image: stored.unpadded, full_scale: stored.full_scale}}
  network: {use: _predict_wrapped, in: {phase: radians, amplitude: stored.amplitude}}
  residual: {use: _phase_residual, in: {phase: radians, reference: network.filtered}}
  noise: {use: noise_spectrum, in: residual}
  range: {use: value_range, in: stored.unpadded}
  probed:
    use: _add_phase_probe
    in:
      image: stored.values
      residual: residual
      noise: noise.spectrum
      low: range.low
      full_scale: stored.full_scale
  probed_unpadded: {use: unpad, in: probed}
  probed_radians: {use: to_wrapped_phase, in: {image: probed_unpadded, full_scale: stored.full_scale}}
  probed_network: {use: _predict_wrapped, in: {phase: probed_radians, amplitude: stored.amplitude}}
  probed_field: {use: to_complex, in: {phase: probed_radians, amplitude: stored.amplitude}}
outputs:
  probed: probed
  probed_field: probed_field
  reference: network.filtered
  probed_reference: probed_network.filtered
  part: network.part
  full_scale: stored.full_scale
