"""`python -m experiments` is the `attofox` command."""

from experiments.cli.main import main

if __name__ == "__main__":
    main()
