"""Check that the pins are wheels on every platform. With --write, pin again first."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = ("3.11", "3.12", "3.13")
PLATFORMS = (
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-manylinux_2_28",
)
START = "constraint-dependencies = [\n"


def resolve(*options: str) -> None:
    command = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "compile",
        "pyproject.toml",
        "--all-extras",
        "--no-config",
        "-q",
    ]
    environment = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": "14.0"}
    if subprocess.run(
        [*command, *options], cwd=ROOT, env=environment, stdout=subprocess.DEVNULL
    ).returncode:
        sys.exit(f"The pins do not resolve with {' '.join(options)}.")


def with_pins(project: str) -> str:
    """pip reads the pins from constraints.txt, and uv only from pyproject.toml."""
    pins = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    return project.partition(START)[0] + START + "".join(f'    "{pin}",\n' for pin in pins) + "]\n"


if __name__ == "__main__":
    path = ROOT / "pyproject.toml"
    if "--write" in sys.argv:
        resolve(
            "--universal",
            "--python-version",
            PYTHONS[0],
            "--no-header",
            "--no-annotate",
            "-o",
            "constraints.txt",
        )
        path.write_text(with_pins(path.read_text("utf-8")), "utf-8", newline="\n")
    if with_pins(path.read_text("utf-8")) != path.read_text("utf-8"):
        sys.exit("pyproject.toml and constraints.txt have different pins. Run this with --write.")
    for python in PYTHONS:
        for platform in PLATFORMS:
            resolve(
                "-c",
                "constraints.txt",
                "--only-binary",
                ":all:",
                "--python-version",
                python,
                "--python-platform",
                platform,
            )
    print(f"The pins are wheels for Python {', '.join(PYTHONS)} on {len(PLATFORMS)} platforms.")
