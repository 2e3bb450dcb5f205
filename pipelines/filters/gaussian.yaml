description: A plain Gaussian blur, the baseline that any filter should beat.
inputs: [image]
params:
  sigma: 2
nodes:
  despike:
    use: despike
    in: image
  blur:
    use: gaussian_blur
    in: despike
    with: {sigma: $sigma}
outputs:
  filtered: blur
