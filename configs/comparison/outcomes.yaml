# Classes, counts, survival and groups on real tables, beside the LASSO.
# PLANTED_DATA names the folder of tables. `python -m benchmarks.equal_false_share` reads the
# result, and cuts the LASSO where its false share is that of the calibrated method.
seed: 1
replicates: 1
folders: {results: results/comparison}

data:
  - {setup: planted, signal: 0.5, outcome: [classes, count, survival], shape: linear, replicates: 2}
  - {setup: planted, signal: 0.5, outcome: [classes, count, survival], shape: [smooth, pairs, kinks]}
  - {setup: planted, signal: 0.5, outcome: survival, shape: [steps, "null"], censoring: bystander}
  - {setup: planted, signal: 0.5, outcome: [classes, count], shape: "null"}
  - {setup: planted, signal: 0.5, groups: [20, 50], shape: [steps, "null"]}
  - {setup: planted, signal: 0.5, groups: 200, shape: [steps, "null"], table: [bfi, crime, spam, wdbc]}

abc:
  - {method: calibrated, label: Calibrated, fdr: 0.1}

baselines:
  - method: lasso-path
    label: LASSO
    folds: 5
    only: {shape: [linear, smooth, pairs, kinks]}
    first: [1, 2, 3, 4, 5]
    penalties: [1.25, 1.5, 2, 3, 4, 6]
    shares: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]

report:
  title: Classes, counts and survival
  description: A finding is true if it holds one of the five columns that the response was made from.
  figures:
    - kind: metrics
      name: outcomes
      title: Error rate and power by outcome
      where: {method: Calibrated}
      rows: []
      columns: [outcome, groups]
      metrics: [false_share, found, sharp]
      labels: {groups=0: ""}
  tables:
    - {kind: metrics, rows: [outcome, groups, shape, label], metrics: [false_share, found, sharp, none_selected]}

quick:
  folders.results: results/quick
  data.table: wdbc
