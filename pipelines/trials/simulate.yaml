description: An 8-bit subtraction frame, with its noise-free image and its true phase, frequency and orientation.
params:
  field: rings
  height: 256
  width: 256
  period: null
  grain: 1
  correlation: 1
  pupil: false
  falloff: 0
  seed: 0
nodes:
  truth:
    use: simulate_phase
    with: {field: $field, height: $height, width: $width, period: $period, seed: $seed}
  speckle:
    use: subtraction_speckle
    in: truth.phase
    with: {grain: $grain, correlation: $correlation, pupil: $pupil, seed: $seed}
  lit:
    use: uneven_illumination
    in: speckle.noisy
    with: {falloff: $falloff, seed: $seed}
  camera:
    use: digitise
    in: lit
  clean_camera:
    use: digitise
    in: speckle.clean
outputs:
  noisy: camera
  clean: clean_camera
  phase: truth.phase
  frequency: truth.frequency
  orientation: truth.orientation
