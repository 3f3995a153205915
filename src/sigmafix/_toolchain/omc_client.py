"""A script: `omc_client.py ADDRESS SECONDS READY COMMAND` holds an OMPython session with a running omc.

The file READY exists once the server has answered. Each line on standard input has COMMAND sent. When that input ends,
as it does with a parent that is killed, the server is told to quit.
"""

import sys
from pathlib import Path


def main(address: str, seconds: str, ready: str, command: str) -> None:
    from OMPython import OMCSessionPort

    session = OMCSessionPort(omc_port=address, timeout=float(seconds))
    session.sendExpression("getVersion()", parsed=False, raise_on_error=False)
    Path(ready).touch()
    for _ in sys.stdin:
        session.sendExpression(command, parsed=False, raise_on_error=False)
    session.sendExpression("quit()")


if __name__ == "__main__":
    main(*sys.argv[1:])
