description: >-
  An 8-bit subtraction frame, with its noise-free image and its true phase, frequency and orientation. With `lab`, a
  frame from a random laboratory takes its place, and of the other parameters only the size and the seed apply.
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
  lab: null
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
  scene:
    use: lab_scene
    in: {noisy: camera, clean: clean_camera, phase: truth.phase, frequency: truth.frequency, orientation: truth.orientation}
    with: {lab: $lab, seed: $seed}
outputs:
  noisy: scene.noisy
  clean: scene.clean
  phase: scene.phase
  frequency: scene.frequency
  orientation: scene.orientation
