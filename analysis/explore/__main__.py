import sys

from analysis.explore.server import main

sys.exit(main())
