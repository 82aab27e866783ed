from symmakeham.cli import main

raise SystemExit(main())
