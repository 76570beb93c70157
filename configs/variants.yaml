# Every variant of the method, side by side on a small Friedman problem.
#   abcbf run configs/variants.yaml
seed: 1
replicates: 3

data: {setup: friedman, n: 200, p: 50, sigma: 1, n_test: 200}

abc:
  - &usual {label: As published, draws: 500, trees: 10, burn_in: 100}

  # Prediction and acceptance use the draws above, and sample no more.
  - {<<: *usual, label: Predicting, predict: [abc1, abc2]}
  - {<<: *usual, label: Acceptance, keep: 0.05, count: 100, tolerance: 50}

  # Splitting
  - {<<: *usual, label: Fixed split, split: fixed}
  - {<<: *usual, label: "Training share {train_share}", train_share: [0.25, 0.75]}
  - {<<: *usual, label: Naive ABC, train_share: 0}

  # Priors on the pool
  - {<<: *usual, label: Fixed theta, pool: {prior: fixed, theta: 0.5}}
  - {<<: *usual, label: "Beta(2, 4)", pool: {prior: beta-binomial, a: 2, b: 4}}
  - {<<: *usual, label: Sparse, pool: {prior: sparse}}
  - {<<: *usual, label: Complexity, pool: {prior: complexity}}
  - {<<: *usual, label: Prior knowledge, pool: {prior: beta-binomial, always: [x1], weights: {x2: 5}}}

  # Priors on the trees
  - {<<: *usual, label: Poisson leaves, tree_prior: {prior: poisson}}
  - {<<: *usual, label: Joint complexity, pool: {prior: joint-complexity}}

  # ABC Forest Fit: a fit in place of the posterior draw
  - {<<: *usual, label: "Fit: BART mean", engine: bart-mean}
  - {label: "Fit: CART", draws: 200, engine: cart}
  - {label: "Fit: extra tree", draws: 200, engine: sklearn, learner: "sklearn.tree:ExtraTreeRegressor"}

  # R's BART makes the draw; skipped without R
  - {<<: *usual, label: R engine, engine: r-bart, draws: 200}

  - {method: adaptive, label: Adaptive}

baselines:
  - {method: spike-and-forests, label: Spike-and-Forests}

report:
  title: The variants of ABC Bayesian Forests
  figures:
    - metrics
    - {kind: dynamic, where: {method: [As published, Naive ABC]}}
