"""End joblib's workers with R."""

import atexit
import multiprocessing
import threading

_QUEUE_SECONDS = 5  # it ends within milliseconds; this only keeps R from hanging


def stop_workers() -> None:
    """reticulate never shuts Python down, so joblib's workers would outlive R."""
    if multiprocessing.active_children():
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).shutdown(kill_workers=True)
        # A queue's thread frees its semaphores as it ends. Cut off by R's exit, it reports a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(timeout=_QUEUE_SECONDS)
        # Only these remove the workers' temporary folders. Python has no public way to run them.
        atexit._run_exitfuncs()
