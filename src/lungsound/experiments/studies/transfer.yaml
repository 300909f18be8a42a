# The corpora are data.name's and those of data.also, as in
# -S data.name=icbhi -S data.path=FOLDER -S "data.also=['sprsound = FOLDER']".
about: Trained on each corpus and on all together, and scored on each.
recipe: best-1
across_corpora: true
scores: [as, se, sp, auroc]
arms:
  both:
    demo: {data.also: ['demo = 1']}
