description: A median filter.
inputs: [image]
params:
  window: 7
nodes:
  median:
    use: median_filter
    in: image
    with: {window: $window}
outputs:
  filtered: median
