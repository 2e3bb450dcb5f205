description: >-
  Local flaws in a wrapped map, against its own noise and with the whole-body deformation removed. It aids an inspector,
  and certifies nothing. Where `confidence` is low, nothing was inspected.
inputs: [image]
takes: {image: wrapped}
params:
  false_calls: 0.02
  full_scale: null
  pixel_size: null
  shear: 0
  softest_wrap: 0.15
nodes:
  _map: {use: _read-wrapped, in: image, with: {full_scale: $full_scale, softest_wrap: $softest_wrap}}
  _result: {use: _filter-and-unwrap, in: _map.field}
  # A region that may be cycles off can still be inspected, so this goes by the confidence in the wrapped phase.
  _search:
    use: _search_flaws
    in: {noisy: _map.radians, phase: _result.phase, confidence: _result.wrapped_confidence}
    with: {false_calls: $false_calls}
  _list:
    use: _list_flaws
    in: {sigma: _search.sigma, strength: _search.strength, significance: _search.significance, energy: _search.energy}
    with: {pixel_size: $pixel_size, shear: $shear}
  _inspected: {use: _as_probability, in: _search.confidence}
  _labels: {use: label_flaws, in: {anomaly: _search.anomaly, flaws: _list}}
outputs:
  anomaly: _search.anomaly
  labels: _labels
  defects: _list
  confidence: _inspected
