"""show how a table is understood: CSV on stdout, remarks on stderr"""

import argparse
import sys

from salmonbook.cli import _options

options = _options.add_file


def run(args: argparse.Namespace) -> None:
    from salmonbook.tables import write_csv

    table, remarks = _options.read(args)
    _options.say("\n".join(remarks))
    write_csv(table, sys.stdout, digits=15)
