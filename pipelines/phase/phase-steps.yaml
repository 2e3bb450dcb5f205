description: The unwrapped phase of three or more phase-stepped frames, with known or unknown steps.
inputs: [frames]
params:
  degrees: null
nodes:
  steps:
    use: find_phase_steps
    in: frames
    with: {degrees: $degrees}
  solve:
    use: solve_phase_steps
    in: {frames: frames, steps: steps}
  result: {use: filter-and-unwrap, in: solve.wrapped}
outputs:
  phase: result.phase
  modulation: solve.modulation
  confidence: result.confidence
  wrapped: solve.wrapped
