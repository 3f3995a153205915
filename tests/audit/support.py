"""Small models, and ways to audit them."""

import json
from pathlib import Path

from sigmafix._cli.main import main

ROOT = Path(__file__).parents[2]

REGULAR = "model {name}\n  parameter Real k = 1;\n  Real x(start = 1);\nequation\n  der(x) = -k*x;\nend {name};\n"
REPAIRABLE = """model {name}
  parameter Real k = 1;
  Real x, y;
equation
  der(x) + der(y) + x = sin(time);
  der(x) + k*der(y) + 2*y = cos(time);
end {name};
"""
ILL_POSED = "model {name}\n  Real x, y;\nequation\n  x + y = time;\n  2*x + 2*y = 2*time;\nend {name};\n"
BROKEN = "model {name}\n  Real x;\nequation\n  x = = 1;\nend {name};\n"


def write(path, template=REGULAR):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(template.replace("{name}", path.name.partition(".")[0]), encoding="utf-8")
    return path


def verdicts(audit):
    return {report.model: report.verdict for report in audit.reports}


def run(capsys, *arguments):
    status = main(["audit", *map(str, arguments)])
    printed = capsys.readouterr()
    return status, json.loads(printed.out) if "--json" in arguments else printed.out + printed.err
