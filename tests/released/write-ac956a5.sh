#!/usr/bin/env bash
# How ac956a5/ was written, with that commit installed. Later code must never write it again.
set -euo pipefail
cd "$(dirname "$0")/ac956a5"
abcbf() { python -m abcbf_cli "$@"; }

python ../surface.py > surface.json
save() {
    abcbf select table.csv --include dose,site,age,noise --jobs 1 --format csv --out "$1" \
        --target "$@" > "$1.csv"
    abcbf predict "$1" new.csv > "$1-predicted.csv"
}
save amount --group ward
save passed --adjust age
save grade
save visits --exposure years
save time --event died
abcbf run study.yaml --jobs 1
