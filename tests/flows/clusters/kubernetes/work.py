"""A task for the workers, which lasts until the test lets it end."""

import os
import time


def held(folder, batch):
    (folder / f"{'+'.join(batch)} {os.getpid()}").touch()
    while not (folder / "go").exists():
        time.sleep(0.05)
    return batch
