about: Women's and men's scores under no mixup, global mixup, and mixup across the sexes.
recipe: wavegram
paper:
  source: Xu and Wiese, Section 4.3, on a random split of ICBHI's adults, which leaks patients.
  params:
    data.name: icbhi
    split: {protocol: random, holdout: 0.2, validation: 0.1, stratify: [label, sex, age, bmi]}
scores: [as, as_female, as_male, gap_sex]
params:
  task: cycles2
  augment.mixup: {name: random, options: {alpha: 0.2}}
  data.keep: ['age >= 18', 'bmi > 0', 'sex = F | M']
arms:
  no-mixup:
    params: {augment.mixup.name: none}
    paper: {as_female: 85.5, as_male: 81.1, gap_sex: 4.44}
  global-mixup:
    paper: {gap_sex: 3.53}
  restricted-mixup:
    params: {augment.mixup.options.differ_in: sex}
    paper: {gap_sex: 0.82}
