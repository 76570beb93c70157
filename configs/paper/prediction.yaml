# Readings of Table 1: which predictor each ABC column holds, how long its chains were, and how the
# test rows were drawn. The data are the first replicates of simulation.yaml, less the `cart` setup.
seed: 1
replicates: 3
folders: {results: results/paper}

data:
  - &linear {setup: linear, sigma: 2.236, n: 500, p: [100, 1000], correlation: [equicorrelated, autocorrelated]}
  - &others {<<: *linear, setup: [friedman, lls], sigma: 5}
  - {<<: *linear, correlation: autocorrelated, test_order: redrawn}
  - {<<: *others, correlation: autocorrelated, test_order: redrawn}

abc:
  - &abc {label: "ABC B={burn_in}", trees: 20, burn_in: [200, 1200], keep: 0.1, cutoff: [0.5, 0.25], predict: [abc1, abc2]}
  - {<<: *abc, label: "ABC B={burn_in}, plain average", cutoff: 0, predict: [abc1]}
baselines:
  - {method: bart, label: BART, trees: 20, burn_in: 10000, samples: 10000, only: &auto {correlation: autocorrelated}}
  - {method: dart, label: DART, trees: 200, burn_in: 10000, samples: 10000, only: *auto}
  - {method: random-forest, label: Random forest, rules: [bonferroni], only: {<<: *auto, p: 100}}
