description: The complex field of one state, from raw phase-stepped speckle frames.
inputs: [frames]
params:
  degrees: null
  check_steps: true
nodes:
  steps: {use: find_phase_steps, in: frames, with: {degrees: $degrees, check: $check_steps}}
  phasor: {use: stepped_phasor, in: {frames: frames, steps: steps}}
  full_scale: {use: brightest_value, in: frames}
  weighted: {use: discount_saturation, in: {field: phasor, frames: frames, full_scale: full_scale}}
  _present: {use: _without_blank_areas, in: {field: weighted, frames: frames}}
outputs:
  field: _present
