description: Curvature and twist in 1/m, from an out-of-plane displacement in um. Give `pixel_size` in mm.
inputs: [displacement, uncertainty]
params:
  pixel_size: null
  gauge: 6
nodes:
  fit:
    use: second_derivatives
    in: {displacement: displacement, uncertainty: uncertainty}
    with: {pixel_size: $pixel_size, gauge: $gauge}
outputs:
  curvature_xx: fit.xx
  curvature_yy: fit.yy
  curvature_xy: fit.xy
  curvature_xx.uncertainty: fit.xx_uncertainty
  curvature_yy.uncertainty: fit.yy_uncertainty
  curvature_xy.uncertainty: fit.xy_uncertainty
