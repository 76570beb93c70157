# Which mutations of the HIV protease bring resistance to the drug APV?
#   abcbf run configs/hiv.yaml
# The files are downloaded from Stanford's database. To use a copy, set HIV_DATA=FOLDER,
# or add --set data.folder=FOLDER.
seed: 1

data: {setup: hiv, drug: APV}

abc:
  label: ABC
  draws: 10000
  trees: 20
  burn_in: 200
  count: 1000
  cutoff: 0.5

report:
  title: Resistance to APV
  figures: [dynamic, ranking]
  tables:
    - {kind: metrics, metrics: [true_groups, false_groups, adaptive_groups, auc, seconds]}
    - selected
    - data
