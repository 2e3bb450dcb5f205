description: Replace hot pixels and burnt-in text by their surroundings. The other built-in filters begin with this.
inputs: [image]
params:
  tolerance: 1.5
nodes:
  limits:
    use: outlier_limits
    in: image
    with: {tolerance: $tolerance}
  replace:
    use: replace_outliers
    in: {image: image, low: limits.low, high: limits.high, brightest: limits.brightest, typical: limits.typical}
outputs:
  cleaned: replace
