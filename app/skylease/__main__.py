from skylease.cli import main

raise SystemExit(main())
