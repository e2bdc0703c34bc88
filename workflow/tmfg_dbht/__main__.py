import sys

from tmfg_dbht._cli import script

sys.exit(script())
