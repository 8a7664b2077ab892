"""Import the large packages once, then fork a fresh kernel for each request on standard input."""

import gc
import json
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module

# Never the library itself: each kernel must open the files that it uses, to be seen doing so.
PRELOADED = (
    "ipykernel.kernelapp",
    "jax.numpy",
    "matplotlib.pyplot",
    "scipy.integrate",
    "scipy.interpolate",
    "scipy.stats",
    "sympy",
    "sympy.physics.units",
)


def reap(*_: object) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def become_kernel(folder: str, arguments: list[str]) -> None:
    from ipykernel.kernelapp import IPKernelApp

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.setsid()
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    IPKernelApp.launch_instance(arguments, parent_handle=os.getppid())


def serve() -> None:
    del sys.path[0]  # Chapters must not see the modules beside this one.
    gc.disable()
    for name in PRELOADED:
        import_module(name)
    gc.freeze()
    # Tracing and plotting make many objects and little garbage.
    gc.set_threshold(50_000)
    gc.enable()
    signal.signal(signal.SIGCHLD, reap)
    for request in sys.stdin:
        if not (child := os.fork()):
            become_kernel(*json.loads(request))
            os._exit(0)
        print(child, flush=True)
    reap()


if __name__ == "__main__":
    serve()
