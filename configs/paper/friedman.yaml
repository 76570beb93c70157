# Figure 1: the method at work on one Friedman data set.
seed: 1
replicates: 1
folders: {results: results/paper}

data: {setup: friedman, n: 500, p: 100, sigma: 1, n_test: 0}

abc:
  - {label: "ABC T={trees}", trees: [1, 10, 50], burn_in: 100, draws: 1000, keep: 0.05}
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
      where: {trees: 10}
      labels: {ABC T=10: ""}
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
    - kind: agreement
      name: figure-1b-trees
      title: Figure 1b by trees
      caption: The same with 1, 10 and 50 trees.
      x: random-forest
  tables: [selected]

quick:
  folders.results: results/quick
  abc.draws: 400
  baselines.trees: 50
