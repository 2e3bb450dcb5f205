description: The change of phase between two off-axis holograms or spatial-carrier shearograms, of a rough or smooth part.
inputs: [before, after]
takes: {before: [carrier, fringes], after: [carrier, fringes]}
params:
  frequency: null
  fixed: null
  rises_at: null
  rises_towards: null
nodes:
  _first: {use: unpad, in: before}
  _second: {use: unpad, in: after}
  _band: {use: _band, in: _first, with: {frequency: $frequency}}
  _first_band: {use: demodulate, in: {image: _first, band: _band}}
  _second_band: {use: demodulate, in: {image: _second, band: _band}}
  _change: {use: field_change, in: {before: _first_band.field, after: _second_band.field}}
  _result: {use: filter-and-unwrap, in: _change, with: {fixed: $fixed, rises_at: $rises_at, rises_towards: $rises_towards}}
outputs:
  phase: _result.phase
  confidence: _result.confidence
  uncertainty: _result.uncertainty
results:
  band: _band
