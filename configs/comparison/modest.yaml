# Modest straight effects on a few rows and columns of real tables, where least squares is at home.
# PLANTED_DATA names the folder of tables, which docs/comparison.md lists.
seed: 1
replicates: 3
folders: {results: results/comparison}

data: {setup: modest, n: [40, 60, 200, 500], p: [3, 6, 10, 15]}

abc:
  - {method: calibrated, label: Calibrated, fdr: 0.1}
baselines:
  - {method: least-squares, label: Least squares, fdr: 0.1}

report:
  title: Modest effects on small tables
  description: Half of the columns have a slope whose t in least squares is from 2 to 5.
  figures: []
  tables:
    - {kind: metrics, name: methods, title: All problems, rows: method, metrics: &scores [false_share, found, sharp]}
    - {kind: metrics, name: tables, title: By table, rows: [table, method], metrics: *scores}
    - {kind: metrics, name: sizes, title: By size, rows: [n, p, method], metrics: *scores}
    - {kind: calibration, where: {method: Calibrated}}

quick:
  folders.results: results/quick
  replicates: 1
  data.table: wdbc
  data.n: 60
