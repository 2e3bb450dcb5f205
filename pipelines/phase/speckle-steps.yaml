description: The change of phase between two states, each recorded as three or more raw phase-stepped speckle frames.
inputs: [before, after]
params:
  degrees: null
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  first: {use: stepped-field, in: before, with: {degrees: $degrees}}
  second: {use: stepped-field, in: after, with: {degrees: $degrees}}
  change: {use: field_change, in: {before: first, after: second}}
  result: {use: filter-and-unwrap, in: change, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: result.phase
  confidence: result.confidence
  uncertainty: result.uncertainty
