about: Spectrum correction towards no device, one, two or all.
recipe: cotuning
paper:
  source: Nguyen and Pernkopf, Table IV, on ICBHI's official split.
  params: {data.name: icbhi, task: cycles4, split.protocol: official, seeds: [0, 1, 2, 3, 4]}
arms:
  none:
    params: {calibration.reference: none}
    paper: {as: 56.67}
  AKGC417L:
    params: {calibration.reference: [AKGC417L]}
    paper: {as: 57.85}
  Meditron:
    params: {calibration.reference: [Meditron]}
    paper: {as: 57.85}
  AKGC417L-Meditron:
    params: {calibration.reference: [AKGC417L, Meditron]}
    paper: {as: 57.34}
  all:
    params: {calibration.reference: all}
    paper: {as: 58.29}
