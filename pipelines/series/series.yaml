description: >-
  The phase since the first of a series of wrapped maps, unwrapped along time. Separate parts and dense fringes come out
  right as long as most of each part changes by less than pi from frame to frame. `fixed` removes a drifting piston.
inputs: [image]
takes: {image: wrapped}
params:
  full_scale: null
  fixed: null
nodes:
  # The last frame has the most wraps, so it shows best how the maps were stored.
  _polar: {use: split_complex, in: image}
  _start: {use: pick_frame, in: _polar.values}
  _last: {use: pick_frame, in: _polar.values, with: {number: -1}}
  _padding: {use: padding_value, in: _start}
  _start_unpadded: {use: remove_padding, in: {image: _start, value: _padding}}
  _last_unpadded: {use: remove_padding, in: {image: _last, value: _padding}}
  _scale: {use: phase_scale, in: _last_unpadded, with: {full_scale: $full_scale}}
  _gaps: {use: _lasting_gaps, in: {first: _start_unpadded, last: _last_unpadded}}
  _unpadded: {use: remove_lasting_gaps, in: {image: _polar.values, first: _gaps, last: _gaps}}
  _radians: {use: to_wrapped_phase, in: {image: _unpadded, full_scale: _scale}}

  _earlier: {use: earlier_frame, in: _radians}
  _change: {use: wrapped_difference, in: {phase: _radians, reference: _earlier}}
  _network: {use: _predict_wrapped, in: _change}
  _centre: {use: centre_of_change, in: {change: _network.filtered, part: _network.part}}
  _judged:
    use: unwrap_change
    in: {noisy: _change, filtered: _network.filtered, part: _network.part, centre: _centre}
  _total: {use: add_up_changes, in: {phase: _judged.phase, confidence: _judged.confidence}}

  # The filter's errors add up too, so the sum is held against the change since the first frame.
  _first: {use: pick_frame, in: _radians}
  _since_first: {use: wrapped_difference, in: {phase: _radians, reference: _first}}
  _lacking: {use: wrapped_difference, in: {phase: _since_first, reference: _total.phase}}
  _drift: {use: _predict_wrapped, in: _lacking}
  # What the filter let through of the last map's noise is in the sum already, where the drift cannot show it.
  _error: {use: _standard_deviation, in: {variance: _drift.variance, further: _network.variance}}
  _corrected:
    use: correct_drift
    in: {total: _total.phase, confidence: _total.confidence, drift: _drift.filtered, error: _error, part: _drift.part}

  # What has slipped in time is put right by its neighbours in this frame.
  _own: {use: _predict_wrapped, in: _since_first}
  _best:
    use: _prefer_own_map
    in: {summed: _corrected.phase, in_time: _corrected.confidence, own: _own.filtered, variance: _own.variance, part: _own.part}
  _regions: {use: _find-regions, in: {phase: _best.phase, weight: _best.weight}}
  _cycles:
    use: _resolve_against_time
    in: {phase: _regions.phase, weight: _regions.weight, regions: _regions.regions, in_time: _corrected.confidence}
  _shifted: {use: _shift_regions, in: {phase: _regions.phase, regions: _regions.regions, table: _cycles}}
  _mended:
    use: _surer_of_time_and_space
    in:
      summed: _corrected.phase
      in_time: _corrected.confidence
      shifted: _shifted.phase
      of_region: _shifted.ambiguity
      weight: _best.weight
      error: _corrected.uncertainty

  _anchor:
    use: find_anchor
    in: {phase: _mended.phase, confidence: _mended.confidence, uncertainty: _mended.uncertainty}
    with: {fixed: $fixed}
  _anchored:
    use: apply_anchor
    in: {phase: _mended.phase, uncertainty: _mended.uncertainty, sign: _anchor.sign, offset: _anchor.offset, error: _anchor.error}
outputs:
  phase: _anchored.phase
  confidence: _mended.confidence
  uncertainty: _anchored.uncertainty
results:
  part: _network.part
