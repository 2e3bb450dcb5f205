description: >-
  Clean fringes with no parameters. It fits a smooth phase to the frame, and falls back on a model-free filter
  wherever the data do not bear that fit out; `confidence` shows where.
inputs: [image]
nodes:
  model: {use: phase-model, in: image}
  lighting:
    use: measure_lighting
    in: {mean: model.mean, amplitude: model.amplitude, weight: model.weight}
  blend:
    use: blend_phase_model
    in:
      pilot: model.pilot
      model: model.model
      fringes: model.fringes
      mean: model.mean
      amplitude: model.amplitude
      weight: model.weight
      typical_mean: lighting.mean
      typical_amplitude: lighting.amplitude
      evenness: lighting.evenness
  smooth: {use: gaussian_blur, in: blend, with: {sigma: 1}}
  lines: {use: centre-lines, in: smooth}
outputs:
  filtered: blend
  skeleton: lines
  confidence: model.confidence
