# The false discovery rate that `fdr` achieves with the adaptive method, and its power.
seed: 1
replicates: 20
folders: {results: results/comparison}

data:
  - {setup: friedman, sigma: 5, correlation: [none, autocorrelated], n_test: 0}
  - {setup: [many, noise], n_test: 0}

abc:
  - {method: adaptive, label: Adaptive, fdr: [0.05, 0.1, 0.2]}

report:
  title: Error control
  description: The mean false discovery proportion estimates the rate, which should not exceed fdr.
  figures:
    - {kind: curve, title: Achieved rate and power, x: fdr, metrics: [fdp, power], series: problem}
  tables:
    - {kind: metrics, rows: [problem, fdr], metrics: [fdp, power, selected]}

quick:
  folders.results: results/quick
  replicates: 2
  abc.draws: 120
  abc.burn_in: 50
