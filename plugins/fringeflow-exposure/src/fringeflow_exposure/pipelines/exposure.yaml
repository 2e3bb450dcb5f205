description: Check the exposure of raw frames. Run on a folder, it gives one CSV row a frame.
inputs: [image]
params:
  full_scale: 255
nodes:
  exposure:
    use: measure_exposure
    in: image
    with: {full_scale: $full_scale}
outputs:
  saturated: exposure.saturated
  level: exposure.level
  speckle_contrast: exposure.speckle_contrast
