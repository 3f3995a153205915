"""Fuzz sigmafix with atheris (`pip install atheris`), starting from the example models.

    python scripts/fuzz.py text|xml|check [--seconds 60] [--findings FOLDER]

`text` and `xml` read and lower. `check` runs the whole analysis and the repair, under a time limit.
Any exception but `SigmafixError` is a finding. The shortest input for each is saved, and the run goes on.
"""

import argparse
import random
import re
import sys
import tempfile
import traceback
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["sigmafix._modelica.syntax", "sigmafix._modelica.lower"]):
    from sigmafix._api.check import repair
    from sigmafix._pipeline.load import load_bytes
    from sigmafix._util.deadline import OutOfTime, watching
    from sigmafix._util.errors import SigmafixError

ROOT = Path(__file__).resolve().parent.parent
SECONDS_PER_INPUT = 5
LARGEST_SEED = 6000
PIECE = re.compile(r"\s+|[\w.]+|:=|.", re.DOTALL)
NUMBERS = ["0", "1", "2", "(-1)", "0.5", "1e308", "1e-320", "1e30", "1e-30", "9007199254740993"]
OPERANDS = [
    *NUMBERS, "time", "true", '"s"', "end", ":", "{}", "{1, 2}", "[1, 2; 3, 4]", "(1:0)", "zeros(0, 2)", "Boolean",
    "StateSelect", "StateSelect.never", "Complex(1, 2)", "initial()", "Clock()", "Modelica.Constants.pi",
]  # fmt: skip
SCALAR_FORMS = [
    "der(@)", "abs(@)", "sqrt(@)", "log(@)", "exp(@)", "asin(@)", "tan(@)", "sign(@)", "floor(@)", "(@/#)", "(@^#)",
    "(@*#)", "(@ - @)", "max(@, #)", "mod(@, #)", "atan2(@, #)", "delay(@, 1)", "pre(@)", "noEvent(@)", "A.f(@)",
    "(if @ > # then @ else #)",
]  # fmt: skip
FORMS = [
    *SCALAR_FORMS, "@[#]", "(@)[#]", "(@).re", "{@, #}", "[@, #]", "(@:#)", "(@:#:#)", "(@, #)", "(not @)", "(@ and #)",
    "size(@, #)", "fill(@, #)", "cat(#, @, @)", "sum(@ for i in #)", "{@ for i, j in #}", "transpose(@)", "min(@)",
    "symmetric(@)", "cross(@, #)", "linspace(@, #, #)", "identity(@)", "scalar(@)", "Integer(@)", "sample(@, #)",
    "hold(@)", "edge(@)", "String(@)", "function f(u = @)",
]  # fmt: skip


def seeds(target: str) -> list[str]:
    if target == "check":
        paths = sorted((ROOT / "modelica_examples").glob("*.mo"))
    else:
        kinds = (".xml",) if target == "xml" else (".mo", ".mof", ".bmo")
        folders = (ROOT / "modelica_examples", ROOT / "tests")
        paths = sorted(path for folder in folders for path in folder.rglob("*") if path.suffix in kinds)
    texts = [path.read_text(encoding="utf-8", errors="replace") for path in paths]
    return [text for text in texts if target == "xml" or len(text) <= LARGEST_SEED]


class Fuzzer:
    def __init__(self, target: str, findings: Path) -> None:
        self.target, self.findings = target, findings
        self.seeds = seeds(target)

    def mutate(self, data: bytes, max_size: int, seed: int) -> bytes:
        """Mostly whole operands and lines: nearly every change of a byte ends in the parser."""
        rng, is_check = random.Random(seed), self.target == "check"
        if not is_check and rng.random() < 0.2:
            return atheris.Mutate(data, max_size)
        text = data.decode(errors="replace")
        if rng.random() < 0.2:
            lines = text.split("\n")
            donor = rng.choice([text, text, rng.choice(self.seeds)]).split("\n")
            at = rng.randrange(len(lines))
            lines[at : at + rng.randrange(2)] = rng.choices(donor, k=rng.randrange(2))
            return "\n".join(lines).encode()[:max_size]
        pieces = PIECE.findall(text)
        places = [k for k in range(2, len(pieces)) if _is_operand(pieces, k)]
        if places:
            at, near = rng.choice(places), pieces[rng.choice(places)]
            other = rng.choice([near, rng.choice(NUMBERS if is_check else OPERANDS)])
            form = rng.choice(["#", rng.choice(SCALAR_FORMS if is_check else FORMS)])
            pieces[at] = form.replace("#", other).replace("@", pieces[at])
        return "".join(pieces).encode()[:max_size]

    def run(self, data: bytes) -> None:
        try:
            with suppress(OutOfTime), watching(SECONDS_PER_INPUT):
                model = load_bytes(data, "Fuzz")
                if self.target == "check":
                    repair(model).to_dict()
        except SigmafixError as error:
            str(error)
        except Exception as error:
            self._keep(data, error)

    def _keep(self, data: bytes, error: Exception) -> None:
        frame = [each for each in traceback.extract_tb(error.__traceback__) if "sigmafix" in each.filename][-1]
        path = self.findings / f"{type(error).__name__}-{Path(frame.filename).stem}-{frame.lineno}"
        if not path.exists():
            print(f"finding: {path}: {error!s:.200}", flush=True)
        if not path.exists() or len(data) < path.stat().st_size:
            path.write_bytes(data)


def _is_operand(pieces: list[str], k: int) -> bool:
    before = pieces[k - 2] if pieces[k - 1].isspace() else pieces[k - 1]
    return pieces[k][0].isalnum() and before[-1] in '=+-*/^([{,:>"' and pieces[k + 1 : k + 2] != ["("]


def main() -> None:
    parser = argparse.ArgumentParser(description="Fuzz the readers, the lowering or the whole analysis.")
    parser.add_argument("target", choices=["text", "xml", "check"])
    parser.add_argument("--seconds", type=int, default=60)
    parser.add_argument("--findings", type=Path, help="default: a new temporary folder")
    arguments = parser.parse_args()
    findings = arguments.findings or Path(tempfile.mkdtemp(prefix="sigmafix-fuzz-"))
    corpus = findings / f"corpus-{arguments.target}"
    corpus.mkdir(parents=True, exist_ok=True)
    fuzzer = Fuzzer(arguments.target, findings)
    for k, text in enumerate(fuzzer.seeds):
        (corpus / f"seed-{k}").write_text(text, encoding="utf-8")
    flags = [f"-max_total_time={arguments.seconds}", f"-timeout={6 * SECONDS_PER_INPUT}", "-max_len=20000"]
    flags.append(f"-artifact_prefix={findings}/")
    atheris.Setup([sys.argv[0], str(corpus), *flags], fuzzer.run, custom_mutator=fuzzer.mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
