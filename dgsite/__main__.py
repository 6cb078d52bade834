"""`python -m dgsite`."""

from dgsite.cli import main

main()
