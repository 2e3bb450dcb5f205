description: The curved-window spin filter (Yu et al. 2002), which averages along the fringe contours.
inputs: [image]
params:
  length: 14
nodes:
  despike:
    use: despike
    in: image
  orientation:
    use: structure_tensor_orientation
    in: despike
  # The window's width across the fringe.
  widened:
    use: gaussian_blur
    in: despike
    with: {sigma: 1}
  spin:
    use: contour_spin_filter
    in: {image: widened, orientation: orientation}
    with: {length: $length}
outputs:
  filtered: spin
