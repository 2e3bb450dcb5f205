description: The phase of one frame of carrier fringes, or of an off-axis hologram of a smooth part, less the carrier.
inputs: [image]
takes: {image: [carrier, fringes]}
params:
  frequency: null
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  _unpadded: {use: unpad, in: image}
  _band: {use: _band, in: _unpadded, with: {frequency: $frequency}}
  _sideband: {use: demodulate, in: {image: _unpadded, band: _band}}
  _result: {use: filter-and-unwrap, in: _sideband.field, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: _result.phase
  confidence: _result.confidence
  uncertainty: _result.uncertainty
  modulation: _sideband.modulation
results:
  band: _band
