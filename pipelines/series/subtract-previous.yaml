description: Correlation fringes of a series of raw speckle frames, each against a reference that moves along with it.
inputs: [image]
params:
  lag: 1
nodes:
  earlier: {use: earlier_frame, in: image, with: {lag: $lag}}
  difference: {use: subtract_frames, in: {before: earlier, after: image}}
outputs:
  fringes: difference
