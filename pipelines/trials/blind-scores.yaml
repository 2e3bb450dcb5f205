description: >-
  Scores that need no truth. The speckle index rewards blur; fringes_removed, the fringes found in what the filter
  took away relative to its result, punishes it.
inputs: [image, noisy]
nodes:
  despike: {use: despike, in: noisy}
  matched: {use: match-levels, in: {image: image, reference: despike}}
  smoothness: {use: speckle_index, in: matched}
  removed: {use: mix_images, in: {first: despike, second: matched}, with: {weights: [1, -1]}}
  noise: {use: noise_spectrum, in: despike}
  lost: {use: windowed_fourier_filter, in: {image: removed, noise: noise.spectrum}, with: {threshold: 3}}
  lost_size: {use: image_statistics, in: lost}
  kept_size: {use: image_statistics, in: matched}
  share: {use: ratio, in: {numerator: lost_size.std, denominator: kept_size.std}}
outputs:
  speckle_index: smoothness
  fringes_removed: share
