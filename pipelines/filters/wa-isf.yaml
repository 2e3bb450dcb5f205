description: >-
  Wave-atom thresholding, then one pass of the improved spin filter (Jia et al. 2015).
  The paper's settings are sigma=image and shifts=1.
inputs: [image]
params:
  window: 7
  iterations: 1
  threshold: 2.12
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
