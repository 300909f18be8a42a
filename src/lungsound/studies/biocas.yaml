about: The four tasks of the BioCAS 2022 challenge, and their weighted total.
recipe: r-stft
paper:
  source: Chen et al., on both of SPRSound's test sets; Score from their SE and SP.
  params: {data.name: sprsound, split.protocol: official, split.validation: 0.1}
scores: [score, se, sp]
arms:
  task-1-1:
    params: {task: events2}
    demo: {task: cycles2}
    paper: {score: 89}
    weight: 0.2
  task-1-2:
    params: {task: events7}
    demo: {task: cycles4}
    paper: {score: 80}
    weight: 0.3
  task-2-1:
    params: {task: records3}
    demo: {task: disease2}
    paper: {score: 71}
    weight: 0.2
  task-2-2:
    params: {task: records5}
    demo: {task: disease3}
    paper: {score: 45}
    weight: 0.3
