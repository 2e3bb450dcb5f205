description: The change of phase between two off-axis holograms or spatial-carrier shearograms, of a rough or smooth part.
inputs: [before, after]
params:
  frequency: null
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  first: {use: unpad, in: before}
  second: {use: unpad, in: after}
  band: {use: find_carrier, in: first, with: {frequency: $frequency}}
  first_band: {use: demodulate, in: {image: first, band: band}}
  second_band: {use: demodulate, in: {image: second, band: band}}
  change: {use: field_change, in: {before: first_band.field, after: second_band.field}}
  result: {use: filter-and-unwrap, in: change, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: result.phase
  confidence: result.confidence
  uncertainty: result.uncertainty
