# Your own methods in Python and R, your own data and your own metric, against ABC.
# Edit any of the three files and run it again: only what changed is computed.
seed: 1
replicates: 10

data:
  setup: "mine:generate"
  label: Curved
  n: [100, 200, 400]  # a list makes a grid

abc:
  - {label: ABC, draws: 300, trees: 10, burn_in: 100}

metrics:
  - {function: "mine:exact", name: Exact, better: higher}

report:
  title: My method against ABC
  figures:
    - {kind: curve, x: n, metrics: [f1, Exact]}
  tables:
    - {kind: comparison, metrics: f1}
    - {kind: paired, against: ABC, metrics: f1, precision: 0.02}
    - {kind: metrics, metrics: [power, fdp, Exact, seconds]}

quick:
  replicates: 2
  data.n: [100, 200]
  abc.draws: 100

# Add your own methods to this list.
baselines:
  - {method: "mine:screen", label: Screening, options: {level: 0.05}}
  - {method: "mine.R:stepwise", label: Stepwise}  # skipped without R
