description: The picture and the centre lines of fringes that were found.
inputs: [clean, fringes, part, confidence, time_averaged, frequency, orientation]
params:
  lines: dark
nodes:
  illumination:
    use: _measure_illumination
    in:
      clean: clean
      fringes: fringes
      confidence: confidence
      time_averaged: time_averaged
      frequency: frequency
  drawn:
    use: _draw_fringes
    in:
      clean: clean
      fringes: fringes
      part: part
      mean: illumination.mean
      amplitude: illumination.amplitude
      evenness: illumination.evenness
      beam: illumination.beam
  smooth: {use: gaussian_blur, in: fringes, with: {sigma: 0.6}}
  ridges:
    use: crest-lines
    in: {image: smooth, confidence: confidence, frequency: frequency, orientation: orientation}
    with: {fringes: $lines}
outputs:
  filtered: drawn
  skeleton: ridges
