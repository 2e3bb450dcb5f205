description: The median of each pixel over a whole series. The node `moving_median` takes a window of frames.
inputs: [image]
nodes:
  median: {use: median_over_frames, in: image}
outputs:
  median: median
