description: Shearlet shrinkage.
inputs: [image]
params:
  threshold: 2.7
  mode: hard
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  shrinkage:
    use: shearlet_shrinkage
    in: {image: despike, noise: noise.spectrum}
    with: {threshold: $threshold, mode: $mode}
outputs:
  filtered: shrinkage
