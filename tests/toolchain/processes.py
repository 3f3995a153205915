"""What becomes of the stand-in's processes."""

import psutil

from sigmafix._util.process import Deadline


def once_it_hangs(omc, monkeypatch, act):
    """No clock decides when: `act` gets the deadline as soon as the stand-in and its child are stuck."""
    pause = Deadline.pause
    monkeypatch.setattr(Deadline, "pause", lambda deadline: (omc.logged("pids") and act(deadline), pause(deadline)))


def lives(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def survivors(omc):
    """Of the compilers that got a command, and of the children of those that hang."""
    pids = {*omc.logged("pid"), *(pid for pair in omc.logged("pids") for pid in pair)}
    assert pids
    patience = Deadline("A killed process", 60)
    while any(map(lives, pids)):
        patience.pause()
    return list(filter(lives, pids))
