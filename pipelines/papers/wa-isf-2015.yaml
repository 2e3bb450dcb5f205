description: The combined filter of Jia et al. (2015), as published.
inputs: [image]
params:
  window: 7
nodes:
  method:
    use: wa-isf
    in: image
    with: {window: $window, iterations: 1, threshold: 2.12, sigma: image, shifts: 1, atoms.despike.tolerance: null}
outputs:
  filtered: method
