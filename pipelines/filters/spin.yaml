description: The improved spin filter (Jia et al. 2015), repeated.
inputs: [image]
params:
  window: 7
  iterations: 3
nodes:
  despike:
    use: despike
    in: image
  spin:
    use: spin_filter
    in: despike
    with: {window: $window, iterations: $iterations}
outputs:
  filtered: spin
