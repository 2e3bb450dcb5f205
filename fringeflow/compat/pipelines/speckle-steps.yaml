description: The change of phase between two states, each recorded as three or more raw phase-stepped speckle frames.
inputs: [before, after]
params:
  degrees: null
  check_steps: true
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  first: {use: stepped-field, in: before, with: {degrees: $degrees, check_steps: $check_steps}}
  second: {use: stepped-field, in: after, with: {degrees: $degrees, check_steps: $check_steps}}
  change: {use: field_change, in: {before: first, after: second}}
  result: {use: filter-and-unwrap, in: change, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: result.phase
  confidence: result.confidence
  uncertainty: result.uncertainty
