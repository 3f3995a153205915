#!/usr/bin/env python3
"""Install sigmafix outside the checkout, from a wheel and from its git URL, and repair an example with each.

install_check.py [PYTHON ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def check(python, source, folder):
    subprocess.run([python, "-m", "venv", "--clear", folder / "env"], check=True)
    programs = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    subprocess.run([programs / "python", "-m", "pip", "install", "-q", source], check=True)
    example = ROOT / "modelica_examples" / "FullCouplingTransformer.mo"
    for words in (["repair", example, "-o", "out.mo", "--html", "out.html"], ["check", "out.mo"]):
        subprocess.run([programs / "sigmafix", *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    if not list((folder / "env").rglob("sigmafix/py.typed")):
        sys.exit("py.typed was not installed")
    print(f"{python}, {source}: works", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run([sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True)
        for python in sys.argv[1:] or [sys.executable]:
            for source in (next(folder.glob("*.whl")), f"git+{ROOT.as_uri()}"):
                check(python, source, folder)


if __name__ == "__main__":
    main()
