"""Simulation studies: a config becomes tasks, an executor runs them, a store keeps them.

| step | modules |
|---|---|
| read a config | `document` (YAML), `grid`, `problems`, `methods`, `config`; `starter` writes one |
| name seeds and results | `identity`, `keys/` |
| find what is left | `plan`, `costs`, `overview` |
| compute | `stages`, `simulation`, `runner`, `work`, `tally` |
| where | `executor` on this machine; `cluster`, `slurm` and `batch` on others |
| store | `store`, `datafile` |
| score | `results` reads task files, and `scoring/` merges them with the stored scores |
| other ways in | `interface/`: Python, the debugger, the examples and the schema |
"""
