description: The sideband of a carrier, on one side of the spectrum for a whole series.
inputs: [image]
params:
  frequency: null
nodes:
  own: {use: _find_band, in: image, with: {frequency: $frequency}}
  first: {use: _first_band, in: own}
  chosen: {use: _same_side, in: {band: own, first: first}}
outputs:
  band: chosen
