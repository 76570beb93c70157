# Figure 1: the method at work on one Friedman data set.
seed: 1
replicates: 1
folders: {results: results/paper}

data: {setup: friedman, n: 500, p: 100, sigma: 1, n_test: 0}

abc:
  - {label: "ABC T={trees}", trees: [1, 10, 50], burn_in: 100, draws: 1000, keep: 0.05}
  # The paper ran the sampler of the R package BART. This entry is skipped where that is absent.
  - {label: "ABC T=10, R's BART", engine: r-bart, trees: 10, burn_in: 100, draws: 1000, keep: 0.05}
baselines:
  - {method: random-forest, label: Random forest, rules: [bonferroni]}

report:
  title: The Friedman example
  description: n = 500, p = 100, sigma = 1; 1,000 draws after a burn-in of 100; best 5% accepted.
  figures:
    - kind: dynamic
      name: figure-1a
      title: Figure 1a
      caption: Inclusion as the tolerance falls, with 10 trees.
      where: {trees: 10, engine: native}
      labels: {ABC T=10: "", engine=native: ""}
    - kind: agreement
      name: figure-1b
      title: Figure 1b
      caption: Inclusion with 10 trees and the best 5% of draws, against the importance in a random forest.
      x: random-forest
      where: {method: [ABC T=10, Random forest]}
      labels: {ABC T=10: ""}
    - kind: dynamic
      name: figure-1a-trees
      title: Figure 1a by trees
      caption: The same with 1, 10 and 50 trees.
      where: &native {engine: native}
      labels: &plain {engine=native: ""}
    - kind: agreement
      name: figure-1b-trees
      title: Figure 1b by trees
      caption: The same with 1, 10 and 50 trees.
      x: random-forest
      where: *native
      labels: *plain
    - kind: dynamic
      name: engines
      title: Figure 1a on both samplers
      caption: Our sampler, and that of the R package BART, which the paper used.
      where: {trees: 10}
      labels: {ABC T=10: native sampler, "ABC T=10, R's BART": R's BART}
  tables: [selected]

quick:
  folders.results: results/quick
  abc.0.draws: 400
  abc.1.draws: 100
  baselines.trees: 50
