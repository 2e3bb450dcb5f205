description: The centre lines of any filter's result, kept only where the network sees such a fringe in the noisy frame.
inputs: [image, noisy]
params:
  sigma: 16
  fringes: dark
  spur_length: 12
nodes:
  see: {use: see_fringes, in: noisy}
  bands:
    use: binarise
    in: image
    with: {sigma: $sigma, fringes: $fringes}
  thin: {use: hilditch_thin, in: bands}
  sound:
    use: keep_sound_lines
    in: {lines: thin, fringes: see.fringes, confidence: see.confidence, frequency: see.frequency}
    with: {marked: $fringes}
  prune:
    use: prune_spurs
    in: sound
    with: {length: $spur_length}
outputs:
  skeleton: prune
