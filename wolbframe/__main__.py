"""`python -m wolbframe`."""

from wolbframe.cli import main

raise SystemExit(main())
