"""The `gridclock` command."""

from gridclock.cli.application import main

if __name__ == "__main__":
    main()
