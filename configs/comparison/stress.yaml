# The selectors on narrow, wide and awkward data.
seed: 1
replicates: 8
folders: {results: results/comparison}

data:
  - {setup: friedman, p: [10, 100, 1000], n_test: 0}
  - {setup: [many, interactions, binary, skewed, correlated], n_test: 0}
  - {setup: heavy-tails, sigma: 2, n_test: 0}

abc:
  - {method: calibrated, label: Calibrated}
  - {method: adaptive, label: Adaptive}
  - {method: abc, label: ABC}
baselines:
  - {method: dart, label: DART}

report:
  title: Stress tests
  figures:
    - {kind: metrics, title: Selection by setup, metrics: [precision, power, f1], rows: [], columns: problem, series: label}
  tables: [{kind: comparison, title: F1}, metrics]

quick:
  folders.results: results/quick
  replicates: 2
  abc.draws: 120
  abc.burn_in: 50
  baselines.burn_in: 200
  baselines.samples: 200
