replicates: 2
data: {setup: friedman, n: 60, p: 8, n_test: 5}
abc:
  - {draws: 60, trees: 5, burn_in: 20, keep: 0.25}
  - {method: calibrated, draws: 20}
baselines:
  - {method: bart, burn_in: 50, samples: 50}
report: {figures: []}
