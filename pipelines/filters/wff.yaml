description: Windowed Fourier filtering (Qian 2004), with thresholds that follow the noise.
inputs: [image]
params:
  sigma: 12
  threshold: 2.7
nodes:
  despike:
    use: despike
    in: image
  noise:
    use: noise_spectrum
    in: despike
  wff:
    use: windowed_fourier_filter
    in: {image: despike, noise: noise.spectrum}
    with: {sigma: $sigma, threshold: $threshold}
outputs:
  filtered: wff
