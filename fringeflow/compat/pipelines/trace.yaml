description: The centre lines of `auto` as sub-pixel polylines, in lines.csv.
inputs: [image]
nodes:
  auto: {use: auto, in: image}
  lines:
    use: trace_lines
    in: {skeleton: auto.skeleton, image: auto.filtered}
outputs:
  lines: lines
  filtered: auto.filtered
  skeleton: auto.skeleton
  confidence: auto.confidence
