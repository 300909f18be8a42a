about: Three methods, with and without spectrum correction and flipping.
recipe: cotuning
paper:
  source: Nguyen and Pernkopf, Figure 6, where Tables IV and VI give its values, on ICBHI's official split.
  params: {data.name: icbhi, task: cycles4, split.protocol: official, seeds: [0, 1, 2, 3, 4]}
arms:
  vanilla:
    params: {method: vanilla, calibration.reference: none, augment.flip.probability: 0}
  vanilla-flipped:
    params: {method: vanilla, calibration.reference: none, augment.flip.probability: 0.5}
  vanilla-corrected:
    params: {method: vanilla, calibration.reference: all, augment.flip.probability: 0}
  vanilla-corrected-flipped:
    params: {method: vanilla, calibration.reference: all, augment.flip.probability: 0.5}
    paper: {as: 56.85}
  cotuning:
    params: {method: cotuning, calibration.reference: none, augment.flip.probability: 0}
  cotuning-flipped:
    params: {method: cotuning, calibration.reference: none, augment.flip.probability: 0.5}
    paper: {as: 56.67}
  cotuning-corrected:
    params: {method: cotuning, calibration.reference: all, augment.flip.probability: 0}
  cotuning-corrected-flipped:
    params: {method: cotuning, calibration.reference: all, augment.flip.probability: 0.5}
    paper: {as: 58.29}
  stochnorm:
    params: {method: stochnorm, calibration.reference: none, augment.flip.probability: 0}
  stochnorm-flipped:
    params: {method: stochnorm, calibration.reference: none, augment.flip.probability: 0.5}
  stochnorm-corrected:
    params: {method: stochnorm, calibration.reference: all, augment.flip.probability: 0}
  stochnorm-corrected-flipped:
    params: {method: stochnorm, calibration.reference: all, augment.flip.probability: 0.5}
    paper: {as: 57.63}
