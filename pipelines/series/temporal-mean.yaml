description: The mean of each pixel over a whole series. The node `moving_mean` takes a window of frames.
inputs: [image]
nodes:
  mean: {use: mean_over_frames, in: image}
outputs:
  mean: mean
