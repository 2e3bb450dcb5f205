description: The centre lines of fringes that run from -1 to 1, along their ridges, where they are reliable.
inputs: [image, confidence, frequency, orientation]
params:
  sigma: null
  fringes: dark
  spur_length: 12
nodes:
  bands:
    use: binarise
    in: image
    with: {sigma: $sigma, fringes: $fringes}
  crests:
    use: fringe_crests
    in: {bands: bands, fringes: image, orientation: orientation, frequency: frequency}
  sound:
    use: keep_sound_lines
    in: {lines: crests, fringes: image, confidence: confidence, frequency: frequency}
    with: {marked: $fringes}
  thin:
    use: hilditch_thin
    in: sound
    with: {max_width: 4, overhang: 0}
  prune:
    use: prune_spurs
    in: thin
    with: {length: $spur_length}
outputs:
  skeleton: prune
