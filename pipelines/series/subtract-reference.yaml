description: Correlation fringes of a series of raw speckle frames, each against one reference frame.
inputs: [image]
params:
  reference: 0
nodes:
  first: {use: pick_frame, in: image, with: {number: $reference}}
  difference: {use: subtract_frames, in: {before: first, after: image}}
outputs:
  fringes: difference
