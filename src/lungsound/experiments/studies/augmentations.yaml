about: Six waveform effects, one at a time, against class-pair mixup.
recipe: lungrn
paper:
  source: Ma et al., Table 2, on ICBHI's official split.
  params: {data.name: icbhi, task: cycles4, split.protocol: official}
params:  # an effect's copies double the training part
  augment:
    draw: all
    volume: {probability: 0}
    noise: {probability: 0}
    pitch: {probability: 0}
    speed: {probability: 0}
    mixup: {name: none}
arms:
  none:
  crop:
    params: {augment.crop.probability: 1}
    paper: {as: 43.21, se: 38.09, sp: 48.33}
  loudness:
    params: {augment.volume.probability: 1}
    paper: {as: 47.56, se: 30.98, sp: 64.14}
  noise:
    params: {augment.noise.probability: 1}
    paper: {as: 50.50, se: 29.84, sp: 71.16}
  mask:
    params: {augment.silence.probability: 1}
    paper: {as: 51.02, se: 33.33, sp: 68.70}
  pitch:
    params: {augment.pitch.probability: 1}
    paper: {as: 46.75, se: 31.99, sp: 61.51}
  speed:
    params: {augment.speed.probability: 1}
    paper: {as: 50.97, se: 34.01, sp: 67.93}
  mixup:
    params:
      augment.mixup: {name: class_pairs, options.unions: [[both, crackle, wheeze]]}
    paper: {as: 52.26, se: 41.32, sp: 63.20}
