description: >-
  The claim of Xu et al. (2018) that shearlet fidelity keeps the fringes' shape, against their four rivals. The
  parameters are ours. `radial_shift` is the drift of the rings; `shift` is the scatter of their skeletons.
params:
  field: rings
  period: 10
  seed: 0
  shape_preserving_iterations: 150
  soopde_iterations: 150
  ced_iterations: 150
nodes:
  frame: {use: simulate, with: {field: $field, period: $period, seed: $seed}}

  shape_preserving: {use: shape-preserving-pde, in: frame.noisy, with: {iterations: $shape_preserving_iterations}}
  soopde: {use: soopde, in: frame.noisy, with: {iterations: $soopde_iterations}}
  ced: {use: ced, in: frame.noisy, with: {iterations: $ced_iterations}}
  traditional:
    use: oriented_diffusion
    in: {image: frame.noisy, orientation: soopde.orientation, reference: frame.noisy}
    with: {iterations: $shape_preserving_iterations, fidelity: 0.05}
  shearlet: {use: shearlet, in: frame.noisy}

  shape_preserving_lines: {use: centre-lines, in: shape_preserving}
  shape_preserving_shift:
    use: skeleton_shift
    in: {skeleton: shape_preserving_lines, phase: frame.phase, frequency: frame.frequency}
  shape_preserving_index: {use: speckle_index, in: shape_preserving}
  shape_preserving_snr: {use: subtraction_snr, in: {image: shape_preserving, phase: frame.phase}}
  soopde_lines: {use: centre-lines, in: soopde}
  soopde_shift:
    use: skeleton_shift
    in: {skeleton: soopde_lines, phase: frame.phase, frequency: frame.frequency}
  soopde_index: {use: speckle_index, in: soopde}
  soopde_snr: {use: subtraction_snr, in: {image: soopde, phase: frame.phase}}
  ced_lines: {use: centre-lines, in: ced}
  ced_shift:
    use: skeleton_shift
    in: {skeleton: ced_lines, phase: frame.phase, frequency: frame.frequency}
  ced_index: {use: speckle_index, in: ced}
  ced_snr: {use: subtraction_snr, in: {image: ced, phase: frame.phase}}
  traditional_lines: {use: centre-lines, in: traditional}
  traditional_shift:
    use: skeleton_shift
    in: {skeleton: traditional_lines, phase: frame.phase, frequency: frame.frequency}
  traditional_index: {use: speckle_index, in: traditional}
  traditional_snr: {use: subtraction_snr, in: {image: traditional, phase: frame.phase}}
  shearlet_lines: {use: centre-lines, in: shearlet}
  shearlet_index: {use: speckle_index, in: shearlet}
  shearlet_snr: {use: subtraction_snr, in: {image: shearlet, phase: frame.phase}}

  shape_preserving_drift: {use: radial_shift, in: {image: shape_preserving, phase: frame.phase}}
  soopde_drift: {use: radial_shift, in: {image: soopde, phase: frame.phase}}
  ced_drift: {use: radial_shift, in: {image: ced, phase: frame.phase}}
  traditional_drift: {use: radial_shift, in: {image: traditional, phase: frame.phase}}
  shearlet_drift: {use: radial_shift, in: {image: shearlet, phase: frame.phase}}
outputs:
  noisy: frame.noisy
  shape_preserving: shape_preserving
  shape_preserving_shift: shape_preserving_shift
  shape_preserving_speckle_index: shape_preserving_index
  shape_preserving_fringe_snr: shape_preserving_snr
  soopde: soopde
  soopde_shift: soopde_shift
  soopde_speckle_index: soopde_index
  soopde_fringe_snr: soopde_snr
  ced: ced
  ced_shift: ced_shift
  ced_speckle_index: ced_index
  ced_fringe_snr: ced_snr
  traditional: traditional
  traditional_shift: traditional_shift
  traditional_speckle_index: traditional_index
  traditional_fringe_snr: traditional_snr
  shearlet: shearlet
  shearlet_speckle_index: shearlet_index
  shearlet_fringe_snr: shearlet_snr
  shape_preserving_radial_shift: shape_preserving_drift
  shape_preserving_skeleton: shape_preserving_lines
  soopde_radial_shift: soopde_drift
  soopde_skeleton: soopde_lines
  ced_radial_shift: ced_drift
  ced_skeleton: ced_lines
  traditional_radial_shift: traditional_drift
  traditional_skeleton: traditional_lines
  shearlet_radial_shift: shearlet_drift
  shearlet_skeleton: shearlet_lines
  orientation: soopde.orientation
sheet:
  - [noisy, shape_preserving, soopde, ced, traditional, shearlet]
  - [orientation, shape_preserving_skeleton, soopde_skeleton, ced_skeleton, traditional_skeleton, shearlet_skeleton]
