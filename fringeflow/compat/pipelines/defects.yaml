description: >-
  Local flaws in a wrapped map, against its own noise and with the whole-body deformation removed. It aids an inspector,
  and certifies nothing. Where `confidence` is low, nothing was inspected.
inputs: [image]
params:
  false_calls: 0.02
  full_scale: null
  pixel_size: null
  shear: 0
nodes:
  map: {use: wrapped-phase, in: image, with: {full_scale: $full_scale}}
  # A part whose order is in doubt can still be inspected, so this goes by the confidence before that doubt.
  search:
    use: search_flaws
    in: {noisy: map/radians, phase: map.phase, confidence: map/result/fit.confidence}
    with: {false_calls: $false_calls}
  list: {use: list_flaws, in: search.marks, with: {pixel_size: $pixel_size, shear: $shear}}
  labels: {use: label_flaws, in: {anomaly: search.anomaly, flaws: list}}
outputs:
  anomaly: search.anomaly
  labels: labels
  defects: list
  confidence: map/result/fit.confidence
