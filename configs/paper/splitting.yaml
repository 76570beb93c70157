# Figure S3: one fixed split against a new split in every draw.
seed: 1
replicates: 10
folders: {results: results/paper}

data: {setup: friedman, sigma: 5, correlation: autocorrelated, n_test: 0, n: 500, p: [100, 1000]}

abc:
  - {label: ABC, split: [fixed, internal], draws: [1000, 10000], trees: 20, pool: {prior: fixed, theta: 0.5}}

report:
  title: Fixed and internal splitting
  description: Friedman data with n = 500, sigma = 5 and autocorrelation 0.9; theta = 0.5.
  figures:
    - {kind: profile, name: figure-s3, title: Figure S3, caption: "Inclusion with one fixed split of the rows, and with a new one in each draw.", rows: p, series: [split, draws]}
  tables:
    - {kind: metrics, name: splitting, title: Selection by splitting, rows: [p, draws, split], metrics: [auc, power, hamming]}

quick:
  folders.results: results/quick
  replicates: 2
  abc.draws: [100, 400]
  abc.burn_in: 50
