"""`python -m exactct`."""

from exactct.cli.main import main

if __name__ == "__main__":
    main()
