# The bias and coverage of abcbf's effect sizes, against those of least squares.
seed: 1
replicates: 100

data: {setup: "effects:generate", label: Normal columns, n: 200}

abc: []
baselines:
  - {method: "effects:abcbf", label: abcbf}
  - {method: "effects:least_squares", label: Least squares}
  - {method: "effects.R:stepwise", label: Stepwise}  # skipped without R

report:
  title: Effect sizes
  figures:
    - {kind: metrics, rows: estimand, metrics: [bias, rmse, coverage, width]}
    - {kind: box, rows: estimand, metrics: [bias, width]}
    - {kind: paired, rows: [], columns: estimand, series: label, against: Least squares, metrics: rmse}
  tables:
    - {kind: estimates, rows: [estimand, label]}
    - {kind: paired, rows: estimand, against: Least squares, metrics: rmse}
    - failures

quick:
  replicates: 5
