about: Segments of 4 to 9 seconds, without spectrum correction.
recipe: cotuning
paper:
  source: Nguyen and Pernkopf, Table III, on ICBHI's official split.
  params: {data.name: icbhi, task: cycles4, split.protocol: official, seeds: [0, 1, 2, 3, 4]}
params: {calibration.reference: none}
arms:
  4s:
    params: {segment.seconds: 4}
    paper: {as: 54.22}
  5s:
    params: {segment.seconds: 5}
    paper: {as: 56.25}
  6s:
    params: {segment.seconds: 6}
    paper: {as: 56.13}
  7s:
    params: {segment.seconds: 7}
    paper: {as: 56.55}
  8s:
    params: {segment.seconds: 8}
    paper: {as: 56.67}
  9s:
    params: {segment.seconds: 9}
    paper: {as: 56.58}
