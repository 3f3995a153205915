"""A script: `omc_client.py REQUEST REPLIES` sends commands to a running omc through OMPython.

REPLIES exists once the server has answered. It gets a line of JSON for each command: the value, and what was raised.
"""

import json
import sys
from pathlib import Path


def main(request_file: str, replies_file: str) -> None:
    from OMPython import OMCSessionPort, OMSessionException

    request = json.loads(Path(request_file).read_text())
    session = OMCSessionPort(omc_port=request["address"], timeout=request["seconds"])
    session.sendExpression("getVersion()", parsed=False)
    with open(replies_file, "w") as replies:
        for command in request["commands"]:
            try:
                # Unparsed, the value is the text that a script prints, and one reader serves both.
                reply = [session.sendExpression(command, parsed=False), ""]
            except OMSessionException as fault:
                reply = ["", str(fault)]
            print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
