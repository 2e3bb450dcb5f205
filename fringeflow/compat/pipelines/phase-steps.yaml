description: The unwrapped phase of three or more phase-stepped frames, with known or unknown steps.
inputs: [frames]
params:
  degrees: null
  power: null
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  gamma:
    use: find_grey_power
    in: frames
    with: {degrees: $degrees, power: $power}
  cosines:
    use: raise_greys
    in: {frames: frames, power: gamma}
  steps:
    use: find_phase_steps
    in: cosines
    with: {degrees: $degrees}
  solve:
    use: solve_phase_steps
    in: {frames: cosines, steps: steps, power: gamma}
  phasor:
    use: stepped_phasor
    in: {frames: cosines, steps: steps}
  result:
    use: filter-and-unwrap
    in: phasor
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  phase: result.phase
  modulation: solve.modulation
  confidence: result.confidence
  wrapped: solve.wrapped
  uncertainty: result.uncertainty
