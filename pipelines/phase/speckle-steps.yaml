description: The change of phase between two states, each recorded as three or more raw phase-stepped speckle frames.
inputs: [before, after]
takes: {before: [speckle, carrier, fringes], after: [speckle, carrier, fringes]}
params:
  degrees: null
  check_steps: true
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  _first: {use: stepped-field, in: before, with: {degrees: $degrees, check_steps: $check_steps}}
  _second: {use: stepped-field, in: after, with: {degrees: $degrees, check_steps: $check_steps}}
  _change: {use: field_change, in: {before: _first, after: _second}}
  _result: {use: filter-and-unwrap, in: _change, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: _result.phase
  confidence: _result.confidence
  uncertainty: _result.uncertainty
