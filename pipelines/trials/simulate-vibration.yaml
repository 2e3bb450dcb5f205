description: One time-averaged frame of a plate under uneven light, for `time-average`, with its true amplitude.
params:
  height: 256
  width: 256
  half_waves: [1, 2]
  peak: 14
  grain: 1.5
  falloff: 0.4
  seed: 0
nodes:
  mode: {use: plate_mode, with: {height: $height, width: $width, half_waves: $half_waves, peak: $peak}}
  speckle: {use: time_average_speckle, in: mode, with: {grain: $grain, seed: $seed}}
  lit: {use: uneven_illumination, in: speckle.noisy, with: {falloff: $falloff, seed: $seed}}
  camera: {use: digitise, in: lit, with: {full_scale: 8}}
outputs:
  noisy: camera
  amplitude: mode
