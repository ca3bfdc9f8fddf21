import sys

from salmonbook.cli import main

sys.exit(main())
