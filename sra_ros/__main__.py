import sys

from sra_ros.cli.main import main

sys.exit(main())
