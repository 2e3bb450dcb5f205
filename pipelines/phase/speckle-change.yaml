description: The change of phase between two raw speckle frames, from their correlation fringes. Its sign needs a hint.
inputs: [before, after]
takes: {before: [speckle, carrier], after: [speckle, carrier]}
params: {fixed: null, rises_at: null, rises_towards: null}
nodes:
  _difference: {use: subtract_frames, in: {before: before, after: after}}
  _phase: {use: phase, in: _difference, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs: {phase: _phase.phase, confidence: _phase.confidence, uncertainty: _phase.uncertainty}
