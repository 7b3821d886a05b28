"""`python -m flows.cli` is the `tailwatch` command."""

import flows.own_packages  # noqa: F401
from flows.cli.app import main

if __name__ == "__main__":
    main()
