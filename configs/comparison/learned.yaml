# Rough truths on six long real tables, where no small model fits and correlated columns stand in.
# LEARNED_DATA names the folder of tables, which docs/comparison.md lists.
seed: 1
replicates: 2
folders: {results: results/comparison}

data:
  # With n above its number of rows, a table is used whole.
  - {setup: learned, shape: &shapes [boosted, network, kernel, formula], signal: [0.6, 0.9], n: 20000}
  - {setup: learned, shape: *shapes, signal: [0.6, 0.9], n: 500, replicates: 1}
  - &other {setup: learned, shape: [network, formula], signal: 0.9, n: 5000, replicates: 1, outcome: [binary, count, survival]}
  - {<<: *other, outcome: numeric, groups: 100}

abc:
  - {method: calibrated, label: Calibrated, fdr: 0.1}
baselines:
  - {method: susie, label: SuSiE, replicates: 1, only: {n: [500, 20000]}}

report:
  title: Learned truths on long tables
  description: A finding is true if it holds one of the six columns that the response was made from.
  figures: []
  tables:
    - {kind: metrics, name: methods, title: All problems, rows: [n, outcome, groups, method], metrics: &scores [false_share, found, sharp]}
    - {kind: metrics, name: tables, title: By table, where: &long {method: Calibrated, n: 20000}, rows: table, metrics: *scores}
    - {kind: metrics, name: truths, title: By truth, where: *long, rows: shape, metrics: *scores}
    - {kind: calibration, where: {method: Calibrated}}

quick:
  folders.results: results/quick
  replicates: 1
  data: {setup: learned, table: cells, shape: [kernel, formula], n: 300}
  baselines: []
  report.tables: [metrics]
