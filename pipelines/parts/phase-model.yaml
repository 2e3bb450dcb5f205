description: A phase model fitted to a fringe frame and tested against it. `auto` and `phase` are built on this.
inputs: [image]
nodes:
  despike: {use: despike, in: image}
  pilot: {use: pilot, in: despike}
  fit:
    use: fit_phase_model
    in: {image: despike, pilot: pilot}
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
  confidence: judge.confidence
  weight: judge.weight
