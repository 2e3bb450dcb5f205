description: >-
  Estimate the SNR of a filtered wrapped map without a truth. `image` is the filter's result on `noisy`, and `probed`
  its result on `add-phase-probe` of `noisy`.
inputs: [image, probed, noisy]
params:
  full_scale: null
  modulo_pi: false
nodes:
  _reference: {use: _phase-reference, in: noisy, with: {full_scale: $full_scale, modulo_pi: $modulo_pi}}
  _snr:
    use: _blind_phase_snr
    in:
      phase: image
      probed: probed
      reference: _reference.reference
      probed_reference: _reference.probed_reference
      part: _reference.part
      full_scale: _reference.full_scale
outputs:
  blind_snr: _snr
