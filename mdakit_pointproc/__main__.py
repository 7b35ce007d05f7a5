"""Run the command line as ``python -m mdakit_pointproc``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
