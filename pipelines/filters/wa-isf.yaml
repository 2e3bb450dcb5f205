description: Wave-atom thresholding, then the improved spin filter (Jia et al. 2015). `wa-isf-2015` is as published.
inputs: [image]
params:
  window: 7
  iterations: 3
  threshold: 2.0
  sigma: noise
  mode: hard
  shifts: 4
nodes:
  atoms:
    use: wave-atoms
    in: image
    with: {threshold: $threshold, sigma: $sigma, mode: $mode, shifts: $shifts}
  spin:
    use: spin_filter
    in: atoms
    with: {window: $window, iterations: $iterations}
outputs:
  filtered: spin
