about: Ours, from which the earlier model of that name was built.
extends: detector
params:
  # Stethoscopes differ most under 100 Hz, and our ICBHI audio has nothing there.
  audio: {highpass: 100, order: 6}
  frontend: {fmin: 100}
  segment: {multiple: 6.144}
  augment:
    playback: {probability: 1.0}
  model:
    options: {stages: 3}
  train: {precision: fp32, screen_steps: 1500}
  # An unknown stethoscope raises the false alarms, which the weight offsets.
  decision: {calibrate: true, normal_weight: 1.5}
