# Section 4 at work: the posterior chance of the true subset as n grows.
seed: 1
replicates: 20
folders: {results: results/paper}

data: {setup: plane, sigma: 1, p: 10, n: [25, 50, 100, 200, 400, 800], n_test: 0}

abc: []
baselines:
  # The theorems ask for a constant above 3 for one tree, and above 1 for a forest.
  - &tree {method: spike-and-forests, label: One tree (section 4.2), trees: 1, pool: {prior: joint-complexity, constant: 3.1}}
  - {<<: *tree, label: A forest (section 4.3), trees: 10, pool: {prior: forest-complexity, constant: 1.1}, burn_in: 10000, samples: 10000}

report:
  title: Consistency
  description: y = 4 x1 + 2 x2 + noise, with sigma = 1 and 10 independent uniform variables.
  figures:
    - kind: curve
      name: consistency
      title: The true subset
      caption: Posterior chance that the pool is exactly x1 and x2, under the priors of the theorems.
      x: n
      metrics: true_subset
      labels: {true_subset: Chance of the true subset}
  tables:
    - {kind: comparison, name: consistency, title: Posterior chance of the true subset, rows: label, columns: n, metrics: true_subset}

quick:
  folders.results: results/quick
  replicates: 2
  data.n: [25, 100, 400]
  baselines.burn_in: 1000
  baselines.samples: 1000
