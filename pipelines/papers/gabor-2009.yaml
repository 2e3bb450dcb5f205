description: >-
  The Gabor filter and skeleton of Li and Zhang (2009), as published. With printed=false its kernel has unit gain and
  no response to a constant.
inputs: [image]
params:
  max_period: 100
  printed: true
nodes:
  centred: {use: remove_dc, in: image}
  ridge: {use: fourier_ridge, in: centred, with: {window: 21, min_period: 2, max_period: $max_period}}
  gabor:
    use: gabor_filter
    in: {image: centred, frequency: ridge.frequency, orientation: ridge.orientation}
    with: {across: 1, along: 2, max_period: $max_period, printed: $printed}
  bands: {use: binarise, in: gabor.fringes}
  lines: {use: hilditch_thin, in: bands}
outputs:
  filtered: gabor.filtered
  frequency: ridge.frequency
  orientation: ridge.orientation
  skeleton: lines
