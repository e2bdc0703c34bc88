import sys

from tmfg_dbht._cli import main

sys.exit(main())
