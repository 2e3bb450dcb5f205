description: Wave-atom thresholding, at a threshold that follows the noise and the speckle size.
inputs: [image]
params:
  threshold: null
  sigma: noise
  mode: hard
  shifts: 4
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  statistics:
    use: image_statistics
    in: despike
  atoms:
    use: wave_atom_threshold
    in: {image: despike, noise: noise.spectrum, image_std: statistics.std}
    with: {threshold: $threshold, sigma: $sigma, mode: $mode, shifts: $shifts}
outputs:
  filtered: atoms
