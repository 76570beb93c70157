# Figures S1 and S2: how inclusion depends on draws, trees, burn-in, tolerance and training share.
seed: 1
replicates: 1
folders: {results: results/paper}

data: {setup: friedman, sigma: 5, correlation: autocorrelated, n_test: 0, n: [100, 500, 1000], p: [100, 1000]}

abc:
  - &grid {label: "ABC s={train_share}", train_share: 0.2, draws: [1000, 10000], trees: [10, 25, 50], burn_in: [200, 1000], keep: 0.1}
  - {<<: *grid, train_share: 0.5, keep: [0.01, 0.05, 0.1]}
  - {<<: *grid, train_share: 0.8}

report:
  title: Sensitivity
  description: Friedman data with sigma = 5 and autocorrelation 0.9; the first 30 variables.
  figures:
    - &tolerance
      kind: strip
      name: figure-s1a
      title: Figure S1, p = 100
      caption: Inclusion by the share of draws accepted, with half the rows for training.
      where: {p: 100, train_share: 0.5}
      rows: [draws, keep]
      columns: n
      series: [trees, burn_in]
    - {<<: *tolerance, name: figure-s1b, title: "Figure S1, p = 1,000", where: {p: 1000, train_share: 0.5}}
    - &share
      <<: *tolerance
      name: figure-s2a
      title: Figure S2, p = 100
      caption: Inclusion by the share of rows used for training, with the best 10% of draws.
      where: {p: 100, keep: 0.1}
      rows: [draws, train_share]
    - {<<: *share, name: figure-s2b, title: "Figure S2, p = 1,000", where: {p: 1000, keep: 0.1}}
  tables:
    - &counts
      kind: metrics
      name: by-trees
      title: By trees and burn-in
      where: {keep: 0.1, train_share: 0.5}
      metrics: [auc, power, selected]
      rows: [p, draws, trees, burn_in]
      columns: [metric, n]
    - {<<: *counts, name: by-share, title: By training share, where: {keep: 0.1, trees: 25}, rows: [p, draws, burn_in, train_share]}

quick:
  folders.results: results/quick
  data.n: [100, 500]
  abc.draws: 1000
  abc.burn_in: [20, 50]
