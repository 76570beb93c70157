#!/usr/bin/env bash
# How files/ was written, with commit dbfe204 installed. Later code must never write it again.
set -euo pipefail
cd "$(dirname "$0")/files"
abcbf() { python -m abcbf_cli "$@"; }

python ../surface.py > surface.json
for target in amount passed; do
    other=$([ $target = amount ] && echo passed || echo amount)
    abcbf select table.csv --target $target --exclude $other --jobs 1 --out $target --format csv \
        > $target.csv
    abcbf predict $target new.csv > $target-predicted.csv
done
abcbf run study.yaml --jobs 1
