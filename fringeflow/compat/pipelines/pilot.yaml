description: The mean of three windowed Fourier filters. It assumes nothing about the fringes; `auto` falls back on it.
inputs: [image]
params:
  threshold: 2.7
nodes:
  noise: {use: noise_spectrum, in: image}
  small:
    use: windowed_fourier_filter
    in: {image: image, noise: noise.spectrum}
    with: {sigma: 7, threshold: $threshold}
  medium:
    use: windowed_fourier_filter
    in: {image: image, noise: noise.spectrum}
    with: {sigma: 12, threshold: $threshold}
  large:
    use: windowed_fourier_filter
    in: {image: image, noise: noise.spectrum}
    with: {sigma: 20, threshold: $threshold}
  pair: {use: mix_images, in: {first: medium, second: large}}
  all: {use: mix_images, in: {first: pair, second: small}, with: {weights: [0.7, 0.3]}}
outputs:
  pilot: all
