description: The SNR of a filtered wrapped map against its true phase.
inputs: [image, truth, noisy]
params:
  full_scale: null
  modulo_pi: false
nodes:
  stored: {use: _phase-scale, in: noisy, with: {full_scale: $full_scale, modulo_pi: $modulo_pi}}
  snr: {use: _phase_snr, in: {phase: image, truth: truth, full_scale: stored.full_scale}}
outputs:
  phase_snr: snr
