description: Filter a wrapped phase in radians, and unwrap it. `wrapped-phase` and `phase-steps` end with this.
inputs: [wrapped]
nodes:
  cosine: {use: phase_to_fringes, in: wrapped}
  noise: {use: noise_spectrum, in: cosine}
  pilot:
    use: wrapped_fourier_filter
    in: {phase: wrapped, noise: noise.spectrum}
  fit:
    use: fit_wrapped_phase
    in: {phase: wrapped, pilot: pilot}
  blocks:
    use: unwrap_blocks
    in: {phase: fit.filtered, confidence: fit.confidence}
  joined:
    use: join-blocks
    in: {blocks: blocks, confidence: fit.confidence}
outputs:
  filtered: fit.filtered
  phase: joined.phase
  confidence: joined.confidence
