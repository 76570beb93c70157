# Responses planted on eight real tables: the default method beside its rivals.
# PLANTED_DATA names the folder of tables, which docs/comparison.md lists.
seed: 1
replicates: 3
folders: {results: results/comparison}

data: {setup: planted, shape: [linear, smooth, steps, pairs], signal: [0.4, 0.7]}

abc:
  - {method: calibrated, label: Calibrated, fdr: [0.02, 0.05, 0.1, 0.2, 0.3]}
  - {method: calibrated, label: "Calibrated, one forest", draws: 1, fdr: 0.1, replicates: 1}
  - {method: adaptive, label: Adaptive, replicates: 1}
baselines:
  - {method: susie, label: SuSiE}
  - {method: lasso, label: LASSO, replicates: 1}
  - {method: bart, label: BART, replicates: 1}
  - {method: spike-and-forests, label: Spike-and-Forests, replicates: 1}
  # These take ten seconds and a minute a run. Remove `only` for all problems.
  - {method: ipss, label: IPSS, replicates: 1, only: {signal: 0.7}}
  - {method: boruta, label: Boruta, replicates: 1, only: {signal: 0.7, shape: pairs, table: [ames, bfi, crime, eyedata, spam, wdbc]}}

report:
  title: Planted responses on real tables
  description: A finding is true if it holds one of the five columns that the response was made from.
  figures:
    - kind: curve
      name: rate
      title: Achieved against nominal rate
      where: {method: Calibrated}
      x: fdr
      scale: linear
      series: shape
      metrics: [false_share, found]
    - {kind: calibration, title: Calibration of inclusion, where: {method: Calibrated, fdr: 0.1}}
  tables:
    - {kind: metrics, name: methods, title: All problems, where: {fdr: 0.1}, rows: [method, rule], metrics: &scores [false_share, found, sharp]}
    - {kind: metrics, name: tables, title: By table, where: {fdr: 0.1, method: Calibrated}, rows: table, metrics: *scores}
    - {kind: metrics, name: shapes, title: By shape, where: {fdr: 0.1}, rows: [shape, method, rule], metrics: *scores}
    - {kind: metrics, name: rates, title: By nominal rate, where: {method: Calibrated}, rows: fdr, metrics: *scores}
    - {kind: calibration, where: {method: Calibrated, fdr: 0.1}}

quick:
  folders.results: results/quick
  replicates: 1
  data.table: wdbc
  data.n: 100
  data.signal: 0.7
  abc: [{method: calibrated, label: Calibrated, fdr: [0.05, 0.1, 0.2]}]
  baselines: [{method: susie, label: SuSiE}, {method: lasso, label: LASSO, folds: 3}]
