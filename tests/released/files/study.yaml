replicates: 2
data: {setup: friedman, n: 60, p: 8, n_test: 5}
abc:
  - {draws: 60, trees: 5, burn_in: 20, keep: 0.25, predict: [abc1, abc2]}
  - {method: adaptive, draws: 200}
baselines:
  - {method: bart, burn_in: 50, samples: 50}
report: {figures: []}
