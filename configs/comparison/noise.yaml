# Pure noise: a selector should select nothing, however few or many the columns.
seed: 1
replicates: 40
folders: {results: results/comparison}

data: {setup: noise, p: [1, 5, 10, 30, 100, 499, 1000, 10000], n_test: 0}

abc:
  - {method: calibrated, label: Calibrated}
  - {method: adaptive, label: Adaptive, only: &narrower {p: [1, 5, 10, 30, 100, 1000]}}
  - {method: abc, label: ABC, replicates: 10, only: *narrower}

report:
  title: Pure noise
  figures:
    - {kind: curve, title: Selections from noise, x: p, metrics: [none_selected, selected]}
  tables:
    - {kind: metrics, rows: [p, label], metrics: [none_selected, selected]}

quick:
  folders.results: results/quick
  replicates: 2
  data.p: [1, 10, 100]
  abc.draws: 120
  abc.burn_in: 50
