# The default method's error rate under other shapes, noise, columns and rows, on real tables.
# PLANTED_DATA names the folder of tables, which docs/comparison.md lists.
seed: 1
replicates: 1
folders: {results: results/comparison}

data:
  - {label: other shapes, setup: planted, shape: [bumps, kinks, triples, ratios, mixed], signal: [0.4, 0.7]}
  - {label: binary, setup: planted, shape: &shapes [linear, smooth, steps, pairs], outcome: binary}
  - {label: "binary, 5% ones", setup: planted, shape: *shapes, outcome: binary, rate: 0.05}
  - {label: skewed noise, setup: planted, shape: *shapes, noise: skewed}
  - {label: heavy-tailed noise, setup: planted, shape: *shapes, noise: heavy}
  - {label: variance grows with the mean, setup: planted, shape: *shapes, noise: growing}
  - {label: variance follows another column, setup: planted, shape: *shapes, noise: bystander}
  - {label: categories of 30 levels, setup: planted, shape: *shapes, levels: 30}
  - {label: 20% of cells missing, setup: planted, shape: *shapes, missing: 0.2}

abc:
  - {method: calibrated, label: Calibrated, fdr: 0.1}

report:
  title: Awkward data
  figures:
    - kind: metrics
      name: kinds
      title: Error rate and power by kind of data
      rows: []
      columns: [outcome, rate, noise, levels, missing]
      metrics: [false_share, found, sharp]
      labels:
        "outcome=numeric, rate=0.5, noise=normal, levels=0, missing=0": other shapes
        outcome=binary: binary
        rate=0.05: 5% ones
        noise=skewed: skewed noise
        noise=heavy: heavy-tailed noise
        noise=growing: variance grows with the mean
        noise=bystander: variance follows another column
        levels=30: categories of 30 levels
        missing=0.2: 20% of cells missing
        outcome=numeric: ""
        rate=0.5: ""
        noise=normal: ""
        levels=0: ""
        missing=0: ""
  tables:
    - {kind: metrics, name: kinds, rows: [outcome, rate, noise, levels, missing], metrics: &scores [false_share, found, sharp]}
    - {kind: metrics, name: shapes, where: {shape: [bumps, kinks, triples, ratios, mixed]}, rows: shape, metrics: *scores}
    - calibration

quick:
  folders.results: results/quick
  data.table: wdbc
  data.n: 100
