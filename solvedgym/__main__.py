"""`python -m solvedgym` is the command `solvedgym`."""

from solvedgym.cli import main

if __name__ == "__main__":
    main()
