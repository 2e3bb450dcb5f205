description: >-
  The phase since the first of a series of wrapped maps, unwrapped along time. Separate parts and dense fringes come out
  right as long as most of each part changes by less than pi from frame to frame. `fixed` removes a drifting piston.
inputs: [image]
params:
  full_scale: null
  fixed: null
nodes:
  # The last frame has the most wraps, so it shows best how the maps were stored.
  polar: {use: split_complex, in: image}
  start: {use: pick_frame, in: polar.values}
  last: {use: pick_frame, in: polar.values, with: {number: -1}}
  padding: {use: padding_value, in: start}
  start_unpadded: {use: remove_padding, in: {image: start, value: padding}}
  last_unpadded: {use: remove_padding, in: {image: last, value: padding}}
  scale: {use: phase_scale, in: last_unpadded, with: {full_scale: $full_scale}}
  unpadded: {use: remove_lasting_gaps, in: {image: polar.values, first: start_unpadded, last: last_unpadded}}
  radians: {use: to_wrapped_phase, in: {image: unpadded, full_scale: scale}}

  earlier: {use: earlier_frame, in: radians}
  change: {use: wrapped_difference, in: {phase: radians, reference: earlier}}
  see: {use: see_wrapped_phase, in: change}
  centre: {use: centre_of_change, in: {change: see.filtered, part: see.part}}
  judged:
    use: unwrap_change
    in: {noisy: change, filtered: see.filtered, part: see.part, centre: centre}
  total: {use: add_up_changes, in: {phase: judged.phase, confidence: judged.confidence}}

  # The filter's errors add up too, so the sum is held against the change since the first frame.
  first: {use: pick_frame, in: radians}
  since_first: {use: wrapped_difference, in: {phase: radians, reference: first}}
  lacking: {use: wrapped_difference, in: {phase: since_first, reference: total.phase}}
  drift: {use: see_wrapped_phase, in: lacking}
  corrected:
    use: correct_drift
    in: {total: total.phase, confidence: total.confidence, drift: drift.filtered, error: drift.error, part: drift.part}

  anchor:
    use: find_anchor
    in: {phase: corrected.phase, confidence: corrected.confidence, uncertainty: corrected.uncertainty}
    with: {fixed: $fixed}
  anchored:
    use: apply_anchor
    in: {phase: corrected.phase, uncertainty: corrected.uncertainty, sign: anchor.sign, offset: anchor.offset, error: anchor.error}
outputs:
  phase: anchored.phase
  confidence: corrected.confidence
