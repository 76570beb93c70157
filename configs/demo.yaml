# The Friedman example of the paper's section 3.3: five of 100 variables matter.
#   abcbf run configs/demo.yaml
seed: 1
replicates: 1

data: {setup: friedman, n: 500, p: 100, sigma: 1}

abc:
  label: ABC
  draws: 1000
  trees: 10
  burn_in: 100
  keep: 0.05
  cutoff: 0.5
  predict: [abc1, abc2]

# The last two need R. Without it they are skipped, and the report says so.
baselines:
  - {method: bart, label: BART}
  - {method: dart, label: DART}
  - {method: random-forest, label: Random forest}
  - {method: lasso, label: LASSO}

report:
  title: The Friedman example
