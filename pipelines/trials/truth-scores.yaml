description: Scores against a noise-free image. The truth is scaled to 0-255, and a gain and offset are fitted to it.
inputs: [image, truth]
nodes:
  range: {use: value_range, in: truth}
  scaled: {use: rescale, in: {image: truth, low: range.low, high: range.high}}
  matched: {use: match-levels, in: {image: image, reference: scaled}}
  snr: {use: fringe_snr, in: {image: image, truth: scaled}}
  psnr: {use: psnr, in: {image: matched, truth: scaled}}
  ssim: {use: ssim, in: {image: matched, truth: scaled}}
  fidelity: {use: fidelity, in: {image: matched, truth: scaled}}
outputs:
  fringe_snr: snr
  psnr: psnr
  ssim: ssim
  fidelity: fidelity
