# As in the paper, recordings of poor quality are left out.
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
    paper: {score: 89, se: 89, sp: 90}
    weight: 0.2
  task-1-2:
    params: {task: events7}
    demo: {task: cycles4}
    paper: {score: 80, se: 68, sp: 94}
    weight: 0.3
  task-2-1:
    params: {task: records2}
    demo: {task: disease2}
    paper: {score: 71, se: 77, sp: 66}
    weight: 0.2
  task-2-2:
    params: {task: records4}
    demo: {task: disease3}
    paper: {score: 45, se: 23, sp: 86}
    weight: 0.3
