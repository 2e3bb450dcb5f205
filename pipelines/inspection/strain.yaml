description: In-plane strain in um/m, from the displacements u (along x) and v (down y) in um. Give `pixel_size` in mm.
inputs: [u, u_uncertainty, v, v_uncertainty]
params:
  pixel_size: null
  gauge: 4
nodes:
  du: {use: gradient, in: {field: u, uncertainty: u_uncertainty}, with: {pixel_size: $pixel_size, gauge: $gauge}}
  dv: {use: gradient, in: {field: v, uncertainty: v_uncertainty}, with: {pixel_size: $pixel_size, gauge: $gauge}}
  shear:
    use: shear_strain
    in: {u_y: du.y, v_x: dv.x, u_y_uncertainty: du.y_uncertainty, v_x_uncertainty: dv.x_uncertainty}
outputs:
  strain_xx: du.x
  strain_yy: dv.y
  strain_xy: shear.value
  strain_xx.uncertainty: du.x_uncertainty
  strain_yy.uncertainty: dv.y_uncertainty
  strain_xy.uncertainty: shear.uncertainty
