about: Ours, for the highest score on two cores. docs/results.md says what each part adds.
extends: best-1
params: {}
