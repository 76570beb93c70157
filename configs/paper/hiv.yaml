# Figures 4 and 5 and Tables S2 to S5: drug resistance in HIV.
# The files are read from the folder that HIV_DATA names, or else downloaded.
seed: 1
replicates: 2  # the data are fixed; replicates differ in the methods' seeds
folders: {results: results/paper}

data: {setup: hiv, drug: all}

abc:
  - {label: ABC, trees: 20, burn_in: 200, draws: 10000, count: [100, 500, 1000], cutoff: [0.5, 0.25]}
  - {method: adaptive, label: Adaptive}  # an extension: not in the paper
  - {method: calibrated, label: Calibrated}  # another
baselines:
  # The supplement's tables use 50 trees; the figures use 20 for BART and 200 for DART.
  - {method: bart, label: BART, trees: 50, burn_in: 10000, samples: 10000}
  - {method: dart, label: DART, trees: 50, burn_in: 10000, samples: 10000}
  - {method: bart, label: BART T=20, trees: 20, burn_in: 10000, samples: 10000}
  - {method: dart, label: DART T=200, trees: 200, burn_in: 10000, samples: 10000}
  - {method: random-forest, label: Random forest, rules: [bonferroni], replicates: 1}
  # The paper's rule for this study, which takes minutes for each drug.
  - {method: random-forest, label: "Random forest, RFE", rules: [rfe], replicates: 1}

report:
  title: The HIV data
  description: >-
    Data of Rhee et al. (2006), from the Stanford HIV Drug Resistance Database. Discoveries count
    positions; one is true if it is on the list of Rhee et al. (2005). The adaptive cut-off is the
    largest importance at a position that is not. The paper does not define its AUC: here it is
    over mutations, with truth by position and by exact mutation, and the published value stands
    beside both in the tables. The random forest selects by the Bonferroni rule, or where marked
    by recursive feature elimination (RFE), as in the paper. Adaptive and Calibrated are extensions.
  figures:
    - kind: ranking
      name: figure-4
      title: Figure 4
      caption: The 201 mutations for APV, by importance. ABC accepts the best 1,000 of 10,000 draws.
      where: {drug: APV, method: [ABC, DART T=200, "Random forest, RFE"], count: 1000, cutoff: 0.5}
      labels: {signal: at a validated position, noise: elsewhere, count=1000: "", cutoff=0.5: "", RFE: ""}
    - kind: metrics
      name: figure-5
      title: Figure 5
      caption: >-
        Discoveries for APV, and the AUC with truth by position. BART and DART have 50 trees
        unless T is given; † marks an extension of the paper.
      where: {drug: APV, method: [ABC, Adaptive, Calibrated, BART, DART, BART T=20, DART T=200, "Random forest, RFE"]}
      metrics: [adaptive_groups, true_groups, false_groups, auc]
      rows: []
      labels: {Adaptive: Adaptive †, Calibrated: Calibrated †, adaptive_groups: True before the first false}
      published: hiv
  tables:
    - {kind: data, name: table-s2, title: Table S2, where: {method: Random forest}, published: hiv-data}
    - &results
      kind: metrics
      name: table-s3
      title: Table S3
      caption: Protease inhibitors.
      where: {drug: [APV, ATV, IDV, LPV, NFV, RTV, SQV], method: &methods [ABC, Adaptive, Calibrated, BART, DART, Random forest, "Random forest, RFE"], cutoff: 0.5}
      metrics: [adaptive_groups, true_groups, false_groups, auc, exact_auc]
      rows: [drug, label]
      published: hiv
    - <<: *results
      name: table-s4
      title: Table S4
      caption: Nucleoside reverse transcriptase inhibitors.
      where: {drug: [3TC, ABC, AZT, D4T, DDI, TDF], method: *methods, cutoff: 0.5}
    - <<: *results
      name: table-s5
      title: Table S5
      caption: Non-nucleoside reverse transcriptase inhibitors.
      where: {drug: [DLV, EFV, NVP], method: *methods, cutoff: 0.5}
    - kind: metrics
      name: totals
      title: Positions over all drugs
      where: {method: [ABC, Adaptive, Calibrated, BART, DART, BART T=20, DART T=200, Random forest, "Random forest, RFE"]}
      metrics: [adaptive_groups, true_groups, false_groups]
      rows: label
      combine: sum
      published: hiv

quick:
  folders.results: results/quick
  replicates: 1
  data.drug: [APV, AZT, EFV]
  abc.0.draws: 2000
  abc.1.draws: 120
  abc.burn_in: 50
  baselines:
    - {method: bart, label: BART, trees: 50, burn_in: 300, samples: 300}
    - {method: dart, label: DART, trees: 50, burn_in: 300, samples: 300}
    - {method: bart, label: BART T=20, trees: 20, burn_in: 300, samples: 300, only: {drug: APV}}
    - {method: dart, label: DART T=200, trees: 200, burn_in: 300, samples: 300, only: {drug: APV}}
    - {method: random-forest, label: "Random forest, RFE", rules: [rfe], trees: 10, folds: 2, only: {drug: APV}}
    - {method: random-forest, label: Random forest, rules: [bonferroni], trees: 10}
