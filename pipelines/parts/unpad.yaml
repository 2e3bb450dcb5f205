description: Make a constant margin or mask no data.
inputs: [image]
nodes:
  value: {use: padding_value, in: image}
  removed: {use: remove_padding, in: {image: image, value: value}}
outputs:
  unpadded: removed
