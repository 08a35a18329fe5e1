"""``python -m ucml``"""

import sys

from ucml.cli.main import main

sys.exit(main())
