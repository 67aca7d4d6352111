"""`python -m gsa_cli`, for a machine whose PATH lacks the `gsa` script."""

from gsa_cli import main

if __name__ == "__main__":
    main()
