"""Run nights from `deploy/slurm.yaml` on a real Slurm of one node, in a container.

From the repository's root: python -m tests.slurm.check

It needs Docker. The container is alone on an internal network, since Slurm needs an address.
"""

import argparse
import contextlib
import signal
import subprocess
import uuid
from functools import partial
from pathlib import Path

from tests.helpers import ROOT
from tests.image.commands import add_image_arguments, build, image_to_check, output, poll, say

FILES = Path(__file__).parent
SLURM_IMAGE = "loram-slurm"
GRAPHS = 60
# Large enough for many batches and half a minute of work, so that the cluster has reason to grow.
GENERATE = "--graphs", GRAPHS, "--nodes", 2000, "--noise", "gaussian"
CLUSTER_FILE = "/etc/loram/slurm.yaml"  # where the node has deploy/slurm.yaml
RUN = "loram", "run", "corpus.zarr", "--no-prefect", "--cluster", CLUSTER_FILE


@contextlib.contextmanager
def slurm_node():
    """The start of a command that runs in the node's container, as an ordinary user."""
    with contextlib.ExitStack() as stack:
        network = output("docker", "network", "create", "--internal", f"slurm-{uuid.uuid4().hex}")
        stack.callback(output, "docker", "network", "rm", network)
        placement = f"--network={network}", "--hostname=node"
        volume = f"--volume={ROOT / 'deploy/slurm.yaml'}:{CLUSTER_FILE}:ro"
        container = output("docker", "run", "--detach", *placement, volume, SLURM_IMAGE)
        stack.callback(output, "docker", "rm", "--force", container)
        on_node = "docker", "exec", "--user=loram", container, "loram-entrypoint"
        state = partial(subprocess.run, [*on_node, "sinfo", "-ho", "%T"], capture_output=True)
        poll(lambda: state().stdout.strip() == b"idle", "Slurm's node", seconds=120)
        yield on_node


def running_jobs(on_node):
    return len(output(*on_node, "squeue", "--noheader", "--states=RUNNING").splitlines())


def key_files(on_node):
    """The TLS keys that wait in the home folder for the jobs."""
    return output(*on_node, "find", "/home/loram", "-name", ".dask-jobqueue.*").split()


def check_nothing_is_left(on_node):
    poll(lambda: not output(*on_node, "squeue", "--noheader"), "the jobs to end", seconds=120)
    assert not key_files(on_node)


def check_tls(on_node):
    """The jobs connect by TLS, with keys that no other user can read."""
    job = output(*on_node, "squeue", "--noheader", "--format=%i").split()[0]
    assert " tls://" in output(*on_node, "scontrol", "write", "batch_script", job, "-")
    assert set(output(*on_node, "stat", "--format=%a", *key_files(on_node)).split()) == {"600"}
    say("the jobs connect by TLS")


def check_night(on_node):
    most_jobs = 0

    def has_ended():
        nonlocal most_jobs
        most_jobs = max(most_jobs, running_jobs(on_node))
        return night.poll() is not None

    with subprocess.Popen([*on_node, *RUN, "--out", "results"]) as night:
        poll(has_ended, "the night", seconds=1800)
    assert night.returncode == 0
    assert most_jobs > 1, "the cluster did not grow"
    check_nothing_is_left(on_node)
    count = "from loram_storage import open_results; print(len(open_results('results')))"
    assert output(*on_node, "python", "-c", count) == str(GRAPHS)
    say(f"a night grew from no job to {most_jobs}, solved {GRAPHS} graphs, and left no job")


def check_interrupted_night(on_node):
    noting_pid = "sh", "-c", 'echo $$ > pid; exec "$@"', "sh"
    with subprocess.Popen([*on_node, *noting_pid, *RUN, "--out", "stopped"]) as night:
        poll(lambda: running_jobs(on_node), "a job")
        check_tls(on_node)
        output(*on_node, "sh", "-c", "kill -TERM $(cat pid)")
    assert night.returncode == 128 + signal.SIGINT
    check_nothing_is_left(on_node)
    say("a night that got SIGTERM left no job and no key")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_image_arguments(parser)
    image = image_to_check(parser.parse_args())
    say(f"building {SLURM_IMAGE}")
    build(SLURM_IMAGE, FILES / "Dockerfile", base=image, context=FILES)
    with slurm_node() as on_node:
        output(*on_node, "loram", "generate", "corpus.zarr", *GENERATE)
        check_night(on_node)
        check_interrupted_night(on_node)


if __name__ == "__main__":
    main()
