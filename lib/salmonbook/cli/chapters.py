"""list each chapter's parameters, with defaults and meanings"""

import argparse
import textwrap
from typing import Any

from salmonbook._support import folders


def options(add: Any) -> None:
    """It has none."""


def run(args: argparse.Namespace) -> None:
    from salmonbook.publish import chapters, pages

    for name, chapter in chapters.find(folders.book()).items():
        print(f"{name}: {chapter.title}")
        for parameter in chapter.declared.values():
            print(f"  {parameter.name} = {pages.as_typed(parameter.default) or None}")
            print(textwrap.indent(textwrap.fill(parameter.meaning, 90), " " * 6))
        print()
