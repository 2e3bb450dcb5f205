description: The centre lines of `auto` as sub-pixel polylines, in lines.csv.
inputs: [image]
params:
  lines: dark
  despike_tolerance: 1.5
nodes:
  _auto: {use: auto, in: image, with: {lines: $lines, despike_tolerance: $despike_tolerance}}
  _lines:
    use: trace_lines
    in: {skeleton: _auto.skeleton, image: _auto.filtered}
outputs:
  lines: _lines
  filtered: _auto.filtered
  skeleton: _auto.skeleton
  confidence: _auto.confidence
