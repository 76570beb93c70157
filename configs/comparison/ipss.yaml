# The Gaussian study of Melikechi, Dunson and Miller (2025), who ran 100 replicates.
seed: 1
replicates: 50
folders: {results: results/comparison}

data:
  - {setup: ipss, n: [250, 500]}
  - {setup: ipss, n: 500, outcome: binary}

abc:
  - {method: calibrated, label: Calibrated, fdr: 0.1}

report:
  title: The IPSS benchmark
  description: Scores count single columns, each finding's likeliest member.
  figures:
    - {kind: metrics, title: Error rate and power, rows: [], columns: [outcome, n], metrics: [fdp, power]}
  tables:
    - {kind: metrics, rows: [outcome, n], metrics: [fdp, power]}
    - calibration

quick:
  folders.results: results/quick
  replicates: 2
  data.p: 50
