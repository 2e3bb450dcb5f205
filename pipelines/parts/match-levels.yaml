description: Give an image the gain and offset that bring it closest to a reference.
inputs: [image, reference]
nodes:
  fit:
    use: fit_levels
    in: {image: image, reference: reference}
  apply:
    use: apply_levels
    in: {image: image, gain: fit.gain, offset: fit.offset}
outputs:
  matched: apply
