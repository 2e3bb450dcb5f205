description: The unwrapped phase of three or more phase-stepped frames, with known or unknown steps.
inputs: [frames]
takes: {frames: [fringes, carrier, time-average, none]}
params:
  degrees: null
  power: null
  check_steps: true
  stray_light: 0.25
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  _gamma:
    use: find_grey_power
    in: frames
    with: {degrees: $degrees, power: $power}
  _cosines:
    use: raise_greys
    in: {frames: frames, power: _gamma}
  _steps:
    use: find_phase_steps
    in: _cosines
    with: {degrees: $degrees, check: $check_steps}
  _solve:
    use: solve_phase_steps
    in: {frames: _cosines, steps: _steps, power: _gamma}
  _phasor:
    use: stepped_phasor
    in: {frames: _cosines, steps: _steps}
  _faults: {use: _measure_step_faults, in: {frames: _cosines, steps: _steps}}
  _fit: {use: _filter-wrapped, in: {wrapped: _phasor, ripple: _faults.ripple}}
  _allowed:
    use: _allow_for_step_faults
    in:
      frames: _cosines
      field: _phasor
      confidence: _fit.confidence
      weight: _fit.weight
      uncertainty: _fit.uncertainty
      modulation: _faults.modulation
      visibility: _faults.visibility
    with: {stray_light: $stray_light}
  _result:
    use: _unwrap
    in:
      filtered: _fit.filtered
      weight: _allowed.weight
      rise: _fit.rise
      confidence: _allowed.confidence
      uncertainty: _allowed.uncertainty
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
outputs:
  phase: _result.phase
  modulation: _solve.modulation
  confidence: _result.confidence
  wrapped: _solve.wrapped
  uncertainty: _result.uncertainty
results:
  steps: _steps
