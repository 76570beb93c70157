# Figures 2 and 3 and Table 1: selection and prediction in the simulation study.
seed: 1
replicates: 20
folders: {results: results/paper}

data:
  - {setup: linear, sigma: 2.236, n: 500, p: [100, 1000], correlation: [equicorrelated, autocorrelated]}
  - {setup: [cart, friedman, lls], sigma: 5, n: 500, p: [100, 1000], correlation: [equicorrelated, autocorrelated]}

abc:
  - {label: "ABC T={trees}", trees: [10, 20], draws: 1000, burn_in: 200, keep: 0.1, cutoff: [0.5, 0.25], predict: [abc1, abc2]}
  - {method: adaptive, label: Adaptive, predict: [abc2]}  # an extension: not in the paper
  - {method: calibrated, label: Calibrated}  # another
baselines:
  - {method: bart, label: BART, trees: 20, burn_in: 10000, samples: 10000}
  - {method: dart, label: DART, trees: 200, burn_in: 10000, samples: 10000}
  - {method: spike-and-forests, label: Spike-and-Forests}
  - {method: lasso, label: LASSO}
  # The slow methods have fewer replicates. On one core, a replicate of all problems takes the
  # random forest about 7 minutes, and RLT about 9.
  - {method: random-forest, label: Random forest, rules: [bonferroni], replicates: 10}
  - {method: dynamic-trees, label: Dynamic trees}
  - {method: rlt, label: RLT, replicates: 10}

report:
  title: The simulation study
  description: >-
    n = 500; sigma = 5, and the root of 5 in the linear setup; columns on the uniform scale.
    Adaptive and Calibrated are extensions, which are not in the paper.
  figures:
    - &selection
      kind: metrics
      name: figure-2
      title: Figure 2
      caption: Selection under equicorrelation 0.5. T is the number of trees; † marks an extension of the paper.
      where: {correlation: equicorrelated}
      metrics: [auc, precision, power, log_hamming]
      rows: setup
      series: p
      labels: {Adaptive: Adaptive †, Calibrated: Calibrated †}
    - <<: *selection
      name: figure-3
      title: Figure 3
      caption: Selection under autocorrelation 0.9. T is the number of trees; † marks an extension of the paper.
      where: {correlation: autocorrelated}
  tables:
    - kind: comparison
      name: table-1-abc2
      title: Table 1, ABC2
      caption: Test mean squared error of BART on the selected variables.
      where: {cutoff: 0.5}
      metrics: abc2_mse
      rows: [setup, label]
      columns: [correlation, p]
      published: prediction
    - kind: comparison
      name: table-1
      title: Table 1, ABC1 and the others
      caption: Test mean squared error. The paper's `cart` function is not known, and is not this one.
      metrics: mse
      rows: [setup, label]
      columns: [correlation, p]
      published: prediction
    - kind: metrics
      name: selection
      title: Selection over all settings
      metrics: [auc, precision, power, f1, hamming]
      rows: [p, label]

quick:
  folders.results: results/quick
  replicates: 2
  data.n: 100
  data.p: [20, 60]
  data.n_test: 50
  abc:
    - {label: "ABC T={trees}", trees: [10, 20], draws: 100, burn_in: 50, cutoff: [0.5, 0.25], predict: [abc1, abc2]}
    - {method: adaptive, label: Adaptive, draws: 60, burn_in: 50}
    - {method: calibrated, label: Calibrated}
  baselines:
    - {method: bart, label: BART, trees: 20, burn_in: 200, samples: 200}
    - {method: dart, label: DART, trees: 200, burn_in: 200, samples: 200}
    - {method: spike-and-forests, label: Spike-and-Forests, burn_in: 200, samples: 200}
    - {method: lasso, label: LASSO, folds: 3}
    - {method: random-forest, label: Random forest, rules: [bonferroni], trees: 50}
    - {method: dynamic-trees, label: Dynamic trees, particles: 50, replicates: 1}
    - {method: rlt, label: RLT, trees: 2, replicates: 1}
