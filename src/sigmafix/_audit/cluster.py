"""A Dask cluster as an executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from importlib import import_module

from sigmafix._util.errors import SigmafixError


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """The executor of the scheduler at this address. Dask itself gives the models of a lost worker to another."""
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise SigmafixError("no-dask", "--scheduler needs Dask", help='Run: pip install "sigmafix[dask]"') from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        advice = "Give the address that the scheduler prints when it starts, such as tcp://HOST:8786."
        raise SigmafixError("no-scheduler", f"no Dask scheduler answers at {address}: {error}", help=advice) from None
    with client:
        yield client.get_executor(pure=False)
