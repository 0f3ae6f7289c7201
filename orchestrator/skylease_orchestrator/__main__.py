from skylease_orchestrator.cli import main

raise SystemExit(main())
