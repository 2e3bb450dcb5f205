description: A wrapped map with one butterfly under whole-body fringes, for `defects`, with its true phase.
params:
  height: 256
  width: 256
  field: plate
  period: 24
  row: 100
  column: 150
  radius: 7
  strength: 1.5
  grain: 1.5
  correlation: 0.85
  seed: 0
nodes:
  truth: {use: simulate_phase, with: {field: $field, period: $period, height: $height, width: $width, seed: $seed}}
  flawed: {use: add_butterfly, in: truth.phase, with: {row: $row, column: $column, radius: $radius, strength: $strength}}
  speckle: {use: subtraction_speckle, in: flawed, with: {grain: $grain, correlation: $correlation, seed: $seed}}
outputs:
  wrapped: speckle.wrapped
  phase: flawed
