"""The entry point of ``mmw-jcr`` and of ``python -m mmw_jcr``."""

import atexit
import gc


def run() -> None:
    """Searching the imported modules for garbage, as they load and again at exit, would take a quarter of a
    short command's time. So collection waits until the command begins, and is skipped at the end.
    """
    gc.disable()
    atexit.register(gc.freeze)

    from mmw_jcr.cli import main

    main()


if __name__ == "__main__":
    run()
