"""A script that stands in for omc: `omc_stand_in.py CONFIG.json ARGUMENTS...`. `conftest.py` describes CONFIG.

It runs a `.mos` script or serves the real OMPython on a loopback port, and prints as OpenModelica 1.25 does.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def write_text(name, text):
    Path(name).write_text(text, encoding="utf-8")


def write_result(name, text):
    """From CSV, in the layout of omc's result files."""
    import csv

    import numpy as np
    from scipy.io import savemat

    names, *rows = csv.reader(text.splitlines())
    width = max(map(len, names))
    matrices = {
        "name": ["".join(letters) for letters in zip(*(each.ljust(width) for each in names))],
        "dataInfo": np.array([[2, k + 1, 0, 0] for k in range(len(names))], np.int32).T,
        "data_2": np.array(rows, float).T,
    }
    savemat(name, matrices, format="4")


def show(value):
    match value:
        case bool():
            return str(value).lower()
        case str():
            return '"' + value.replace("\\", "\\\\").replace('"', '\\"') + '"'
        case [float(), *_] | [bool(), *_]:
            return "(" + ", ".join(map(show, value)) + ")"
        case list():
            return "{" + ", ".join(value) + "}"
        case dict():
            fields = ",\n".join(f"    {key} = {show(field)}" for key, field in value.items())
            return f"record SimulationResult\n{fields}\nend SimulationResult;"
    return repr(value)


class Compiler:
    def __init__(self, config, way):
        self.config, self.way = config, way
        self.history, self.errors = [], []

    def note(self, **entry):
        with open(self.config["log"], "a") as log:
            print(json.dumps(entry), file=log)

    def run(self, script):
        for line in Path(script).read_text(encoding="utf-8").splitlines():
            yield self.evaluate(line.removesuffix(";")) + "\n"

    def evaluate(self, command):
        command = command.replace("OpenModelica.Scripting.", "")
        strings = [json.loads(each) for each in re.findall(r'"(?:[^"\\]|\\.)*"', command)]
        if command.startswith('"') and "getErrorString()" in command:
            return f'"{strings[0]}{self.evaluate("getErrorString()")[1:-1]}{strings[1]}"'
        if command.startswith("{"):
            return show([self.evaluate(each) for each in re.findall(r"\w+\(.*?\)", command)])
        if command.startswith('"'):
            return command
        if command.startswith("while system("):
            for _ in sys.stdin:
                self.evaluate(command.partition(" loop ")[2])
            return ""
        if "runScript(" in command:
            write_text(strings[1], "".join(self.run(strings[0])) + strings[2])
            return "true"
        if command.startswith("cd("):
            os.chdir(strings[0])
            return show(strings[0])
        if command == "getErrorString()":
            errors, self.errors = self.errors, []
            return self.printed(errors)
        if re.fullmatch(r"get(MessagesStringInternal|CommandLineOptions|ClassNames|AvailableLibraries)\(\)", command):
            return "{}"
        if command == "clearCommandLineOptions()":
            self.history = [each for each in self.history if not each.startswith("setCommandLineOptions")]
            return "true"
        self.note(way=self.way, command=command, pid=os.getpid())
        earlier = "\n".join(self.history)
        self.history.append(command)
        rules = self.config["rules"]
        rule = next((r for r in rules if re.match(r["on"], command) and re.search(r.get("after", ""), earlier)), {})
        for name, text in rule.get("files", {}).items():
            (write_result if name.endswith(".mat") else write_text)(name, text)
        if rule.get("crash"):
            os._exit(139)
        if rule.get("hang"):
            child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
            self.note(pids=[os.getpid(), child.pid])
            time.sleep(600)
        self.errors += rule.get("errors", [])
        return show(rule.get("value", "" if "errors" in rule else True))

    def printed(self, errors):
        places = [
            f"[{path}:{line}:{column}-{line}:{column}:writable] " * bool(path) for path, line, column, _ in errors
        ]
        return show("".join(f"{place}Error: {error[3]}\n" for place, error in zip(places, errors)))


def serve(compiler, suffix):
    import zmq

    socket = zmq.Context().socket(zmq.REP)
    socket.bind("tcp://127.0.0.1:*")
    port_file = Path(tempfile.gettempdir(), f"openmodelica.nobody.port.{suffix}")
    port_file.write_text(socket.getsockopt_string(zmq.LAST_ENDPOINT))
    print(f"Created ZeroMQ Server.\nDumped server port in file: {port_file}", end="", flush=True)
    while (command := socket.recv_string()) != "quit()":
        socket.send_string(compiler.evaluate(command) + "\n")


def main(config_file, *arguments):
    config = json.loads(Path(config_file).read_text())
    sys.stdout.reconfigure(encoding="utf-8")
    if "--version" in arguments:
        print(config["version"])
    elif "--interactive=zmq" not in arguments:
        for printed in Compiler(config, "script").run(arguments[-1]):
            print(printed, end="", flush=True)
    elif config["serves"]:
        serve(Compiler(config, "server"), arguments[-1].removeprefix("-z="))
    else:
        sys.exit("Error: You are trying to run OpenModelica as a server using the root user.")


if __name__ == "__main__":
    main(*sys.argv[1:])
