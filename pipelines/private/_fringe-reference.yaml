description: What `blind-snr` needs of a noisy frame, whichever filter it scores.
inputs: [image]
nodes:
  despike: {use: despike, in: image}
  network: {use: _predict_fringes, in: despike}
  residual: {use: mix_images, in: {first: despike, second: network.clean}, with: {weights: [1, -1]}}
  noise: {use: noise_spectrum, in: residual}
  range: {use: value_range, in: image}
  probed:
    use: _add_probe
    in: {image: image, residual: residual, noise: noise.spectrum, low: range.low, high: range.high}
  probed_despike: {use: despike, in: probed}
  probed_network: {use: _predict_fringes, in: probed_despike}
outputs:
  probed: probed
  lit: network.clean
  probed_lit: probed_network.clean
  even: network.fringes
  probed_even: probed_network.fringes
  part: network.part
