description: >-
  Curvature in 1/m and displacement in um, from a shearogram's slope in um/mm. Give `pixel_size` in mm, and the edge from
  which the shear runs.
inputs: [slope, uncertainty]
params:
  pixel_size: null
  gauge: 4
  start: left
nodes:
  fit:
    use: gradient
    in: {field: slope, uncertainty: uncertainty}
    with: {pixel_size: $pixel_size, gauge: $gauge, unit: 1/m}
  sums: {use: slope_sums, in: {slope: slope, uncertainty: uncertainty}, with: {start: $start}}
  integral:
    use: integrate_slope
    in: {slope: slope, uncertainty: uncertainty, sums: sums}
    with: {pixel_size: $pixel_size, start: $start}
outputs:
  displacement: integral.value
  curvature_x: fit.x
  curvature_y: fit.y
  displacement.uncertainty: integral.uncertainty
  curvature_x.uncertainty: fit.x_uncertainty
  curvature_y.uncertainty: fit.y_uncertainty
