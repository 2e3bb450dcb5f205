description: The phase of one frame of carrier fringes, or of an off-axis hologram of a smooth part, less the carrier.
inputs: [image]
params:
  frequency: null
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  unpadded: {use: unpad, in: image}
  band: {use: find_carrier, in: unpadded, with: {frequency: $frequency}}
  sideband: {use: demodulate, in: {image: unpadded, band: band}}
  result: {use: filter-and-unwrap, in: sideband.field, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: result.phase
  confidence: result.confidence
  uncertainty: result.uncertainty
  modulation: sideband.modulation
