import sys

from runners.store.commands import main

sys.exit(main())
