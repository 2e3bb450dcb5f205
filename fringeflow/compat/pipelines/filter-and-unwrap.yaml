description: >-
  Filter and unwrap a wrapped phase, in radians or as complex numbers. `wrapped-phase` and `phase-steps` end with this.
  `pilot`, a windowed Fourier filter, is computed only when saved.
inputs: [wrapped]
params:
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  polar: {use: split_complex, in: wrapped}
  see:
    use: see_wrapped_phase
    in: {phase: polar.phase, amplitude: polar.amplitude}
  fit:
    use: fit_wrapped_phase
    in: {phase: polar.phase, pilot: see.filtered, sight: see.sight, amplitude: polar.amplitude}
  blocks:
    use: unwrap_blocks
    in: {phase: fit.filtered, confidence: fit.weight}
  joined:
    use: join-blocks
    in: {blocks: blocks, confidence: fit.confidence}
  settled:
    use: settle-orders
    in: {phase: joined.phase, weight: fit.weight, confidence: fit.confidence, uncertainty: fit.uncertainty}
    with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}
  cosine: {use: phase_to_fringes, in: polar.phase}
  noise: {use: noise_spectrum, in: cosine}
  pilot:
    use: wrapped_fourier_filter
    in: {phase: polar.phase, noise: noise.spectrum}
outputs:
  filtered: fit.filtered
  phase: settled.phase
  confidence: settled.confidence
  uncertainty: settled.uncertainty
