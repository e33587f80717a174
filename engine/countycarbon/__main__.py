"""`python -m countycarbon`, for installations whose scripts are not on the PATH."""

from countycarbon.cli import main

if __name__ == "__main__":
    main()
