# Table S1: the time of 1,000 sweeps. The largest data set takes 800 MB, on disk and per worker.
seed: 1
replicates: 2
folders: {results: results/paper}

data:
  - {setup: friedman, sigma: 5, correlation: autocorrelated, n_test: 0, n: [100, 250, 500, 1000], p: [100, 1000, 10000]}
  - {setup: friedman, sigma: 5, correlation: autocorrelated, n_test: 0, n: 10000, p: [100, 1000, 10000], replicates: 1}

abc: []
baselines:
  - {method: bart, label: "BART T={trees}", trees: [10, 20, 50, 200], burn_in: 500, samples: 500}
  - {method: dart, label: "DART T={trees}", trees: [10, 20, 50, 200], burn_in: 500, samples: 500}

report:
  title: Timing
  description: >-
    Seconds for 1,000 sweeps of the native sampler on one core, binning of the columns included.
    The published times are those of R's BART package, on another machine.
  figures: []
  tables:
    - kind: comparison
      name: table-s1
      title: Table S1
      metrics: seconds
      rows: [kind, n, p]
      columns: trees
      published: timing

quick:
  folders.results: results/quick
  replicates: 1
  data: {setup: friedman, sigma: 5, correlation: autocorrelated, n_test: 0, n: [100, 500], p: [100, 1000]}
