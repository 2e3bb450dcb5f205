description: A noisy wrapped phase or complex field, filtered by the network and the fit.
inputs: [wrapped, ripple]
optional: [ripple]
nodes:
  polar: {use: split_complex, in: wrapped}
  network: {use: _predict_wrapped, in: {phase: polar.phase, amplitude: polar.amplitude}}
  fit:
    use: _fit_wrapped
    in:
      phase: polar.phase
      pilot: network.filtered
      variance: network.variance
      part: network.part
      step: network.step
      amplitude: polar.amplitude
      ripple: ripple
outputs:
  filtered: fit.filtered
  confidence: fit.confidence
  uncertainty: fit.uncertainty
  weight: fit.weight
  rise: network.rise
results:
  part: network.part
