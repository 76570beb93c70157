# Readings of Table 1: its labels, the length of its chains, and its test rows.
# The data are the first replicates of simulation.yaml, less the `cart` setup.
seed: 1
replicates: 10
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

report:
  title: Readings of Table 1
  description: >-
    Test mean squared error. ABC has 20 trees and a burn-in of B. "Test MSE" is that of the mean of
    the accepted forests, on the selected variables or on all; "ABC2" is that of BART refitted on
    the selected variables. The same published number stands beside both orders of the test columns.
  figures: []
  tables:
    - &captioned
      kind: comparison
      name: as-captioned
      title: ABC, with the columns read as the caption says
      caption: Means over the linear, Friedman and LLS setups.
      where: {kind: abc, cutoff: [0.5, 0.25]}
      metrics: [mse, abc2_mse]
      rows: [metric, cutoff, burn_in]
      columns: [correlation, test_order, p]
      published: prediction
    - &exchanged
      <<: *captioned
      name: exchanged
      title: ABC, with the labels ABC1 and ABC2 exchanged
      where: {kind: abc}
      published: prediction-swapped
    - <<: *exchanged
      name: exchanged-by-setup
      title: The same for each setup
      caption: ""
      rows: [setup, metric, cutoff, burn_in]
    - kind: comparison
      name: test-order
      title: The comparison methods under autocorrelation
      where: {kind: [bart, dart, random-forest]}
      metrics: mse
      rows: [setup, label]
      columns: [p, test_order]
      published: prediction

quick:
  folders.results: results/quick
  replicates: 1
  data.n: 100
  data.p: 100
  data.n_test: 50
  abc.draws: 100
  abc.burn_in: [20, 60]
  baselines:
    - {method: bart, label: BART, trees: 20, burn_in: 200, samples: 200, only: *auto}
