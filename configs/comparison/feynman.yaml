# The Feynman benchmark of Ye and Li (2025), beside the best published scores.
# FEYNMAN_DATA names the equations file. One replicate is 1,800 data sets; they ran ten.
seed: 1
replicates: 1
folders: {results: results/comparison}

data: {setup: feynman, equation: all, n: [500, 1000], snr: [0.25, 0.5, 1, 2, 5, 10, 15, 20, inf]}

abc:
  - {method: calibrated, label: Calibrated, only: {n: 500, snr: [0.25, 0.5, 2, 10, inf]}}
  - {method: adaptive, label: Adaptive}

report:
  title: The Feynman benchmark
  description: Means over equations. The published score is over all 100, also where it stands beside a half.
  figures:
    - {kind: curve, name: f1, title: F1 by signal-to-noise ratio, caption: Means over the 100 equations., x: snr, columns: n, published: feynman}
  tables:
    - {kind: comparison, name: f1, title: F1 on all equations, rows: [n, snr], published: feynman}
    - {kind: comparison, name: halves, title: F1 by half, rows: [n, snr], columns: [label, half], published: feynman}
    - {kind: comparison, name: seconds, title: Seconds per run, rows: n, metrics: seconds}

quick:
  folders.results: results/quick
  data.equation: [I.6.2, I.6.2b, I.12.1, I.12.2]
  data.snr: [0.5, 10, inf]
  abc.draws: 120
  abc.burn_in: 50
