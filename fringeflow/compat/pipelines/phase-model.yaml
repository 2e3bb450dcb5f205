description: >-
  What the network sees in a fringe frame, refined by a phase fit. `auto` and `phase` are built on this. `pilot` and
  `weight`, a model-free filter and the fit's share in a blend with it, are computed only when asked for.
inputs: [image]
nodes:
  despike: {use: despike, in: image}
  see: {use: see_fringes, in: despike}
  fit:
    use: fit_phase_model
    in: {image: despike, pilot: see.clean, sight: see.sight}
  pilot: {use: pilot, in: despike}
  judge:
    use: judge_phase_model
    in:
      image: despike
      pilot: pilot
      fringes: fit.fringes
      model: fit.model
      amplitude: fit.amplitude
      deviation: fit.deviation
      is_fringed: fit.is_fringed
outputs:
  pilot: pilot
  model: fit.model
  fringes: fit.fringes
  mean: fit.mean
  amplitude: fit.amplitude
  blocks: fit.blocks
  confidence: fit.confidence
  uncertainty: fit.uncertainty
  weight: judge.weight
  part: fit.is_fringed
  time_averaged: see.time_averaged
  frequency: see.frequency
  orientation: see.orientation
