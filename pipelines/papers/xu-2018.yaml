description: >-
  The claim of Xu et al. (2018) that shearlet fidelity shifts fringes less than SOOPDE and CED do. The parameters are
  ours, and the iterations are set so that the speckle indices are about equal.
params:
  field: rings
  period: 10
  seed: 0
  shape_preserving_iterations: 150
  soopde_iterations: 260
  ced_iterations: 9
nodes:
  frame: {use: simulate, with: {field: $field, period: $period, seed: $seed}}

  shape_preserving: {use: shape-preserving-pde, in: frame.noisy, with: {iterations: $shape_preserving_iterations}}
  soopde: {use: soopde, in: frame.noisy, with: {iterations: $soopde_iterations}}
  ced: {use: ced, in: frame.noisy, with: {iterations: $ced_iterations}}
  traditional:
    use: oriented_diffusion
    in: {image: frame.noisy, orientation: soopde.orientation, reference: frame.noisy}
    with: {iterations: $shape_preserving_iterations, fidelity: 0.05}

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
