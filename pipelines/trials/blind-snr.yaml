description: >-
  Estimate a filter's fringe SNR without a truth. `image` is its result on `noisy`, and `probed` its result on
  `add-probe` of `noisy`.
inputs: [image, probed, noisy]
nodes:
  _reference: {use: _fringe-reference, in: noisy}
  _snr:
    use: _blind_snr
    in:
      image: image
      probed: probed
      lit: _reference.lit
      probed_lit: _reference.probed_lit
      even: _reference.even
      probed_even: _reference.probed_even
      part: _reference.part
outputs:
  blind_snr: _snr
