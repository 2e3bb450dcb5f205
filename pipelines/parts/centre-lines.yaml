description: The centre lines of the dark fringes of an image that is already smooth.
inputs: [image]
params:
  sigma: 16
  fringes: dark
  spur_length: 12
nodes:
  bands:
    use: binarise
    in: image
    with: {sigma: $sigma, fringes: $fringes}
  thin:
    use: hilditch_thin
    in: bands
  prune:
    use: prune_spurs
    in: thin
    with: {length: $spur_length}
outputs:
  skeleton: prune
