description: Clean fringes by the network alone, faster than `auto` and less precise. It has no parameters.
inputs: [image]
nodes:
  despike: {use: despike, in: image}
  see: {use: see_fringes, in: despike}
  lighting:
    use: measure_fringe_levels
    in:
      clean: see.clean
      fringes: see.fringes
      part: see.part
      confidence: see.confidence
      time_averaged: see.time_averaged
      frequency: see.frequency
  blend:
    use: draw_fringes
    in:
      clean: see.clean
      fringes: see.fringes
      part: see.part
      mean: lighting.mean
      amplitude: lighting.amplitude
      evenness: lighting.evenness
      beam: lighting.beam
  smooth: {use: gaussian_blur, in: see.fringes, with: {sigma: 0.6}}
  lines:
    use: crest-lines
    in: {image: smooth, confidence: see.confidence, frequency: see.frequency, orientation: see.orientation}
outputs:
  filtered: blend
  skeleton: lines
  confidence: see.confidence
