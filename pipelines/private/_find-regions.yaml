description: Cut an unwrapped phase into the small regions between which its 2π ambiguities are resolved.
inputs: [phase, weight]
nodes:
  bridged: {use: _bridge_gaps, in: {phase: phase, weight: weight}}
  labels: {use: _label_regions, in: {phase: bridged.phase, weight: bridged.weight}}
outputs:
  phase: bridged.phase
  weight: bridged.weight
  regions: labels
