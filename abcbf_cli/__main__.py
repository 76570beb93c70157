"""`python -m abcbf_cli` is the `abcbf` command."""

from abcbf_cli.cli.main import main

main()
