description: Map an image's least and greatest value to 0 and `top`.
inputs: [image]
params:
  top: 255
nodes:
  range: {use: value_range, in: image}
  scaled:
    use: rescale
    in: {image: image, low: range.low, high: range.high}
    with: {top: $top}
outputs:
  stretched: scaled
