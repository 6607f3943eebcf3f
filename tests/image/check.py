"""Build the image, then run the demo and the Compose file's services in it.

From the repository's root, as root: python -m tests.image.check

It needs buildah, mmdebstrap, iproute2 and chromium, and no container engine. The image holds the
last commit, built with the working tree's Dockerfile and entry point; the Compose file is the
working tree's too.
"""

import argparse
import contextlib
import dataclasses
import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import yaml

from loram_storage import open_results
from tests.image.build import ROOT, build, make_base, output
from tests.image.containers import Container, network, stop
from tests.image.cpu import best_level

SERVICES = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
GRAPHS = 12
WARM_UP = "import loram; loram.warm_up(); loram.warm_up('paper')"


def say(text):
    print(time.strftime("%H:%M:%S"), text, flush=True)


def folder_for(image, path):
    path.mkdir()
    os.chown(path, int(image.config["User"]), -1)
    return path


def check_warm(box, level, **settings):
    traced = dataclasses.replace(box, environment={"NUMBA_DEBUG_CACHE": "1", **settings})
    trace = traced.run("python", "-c", WARM_UP)
    assert "data loaded" in trace, f"Numba does not read the image's {level} cache"
    assert "data saved" not in trace, f"{level} kernels were compiled again:\n{trace}"
    say(f"{trace.count('data loaded')} {level} kernels load from the cache, and none is compiled")


def check_alone(image, work):
    """As `docker run --read-only --tmpfs /tmp -v FOLDER:/home/loram --network none` would."""
    home = folder_for(image, work / "home")
    with network(["alone"], work) as hosts:
        box = Container(image, hosts["alone"], ["/tmp"], {"/home/loram": home})
        assert box.run("id", "-u").strip() == "10001"
        box.run("test", "!", "-w", "/var/cache/numba")
        assert not (image.root / "src/credentials.env").exists(), "a stray file is in the image"
        assert "usage: loram" in box.run(*image.config["Cmd"])
        box.run("python", "-c", "import kr8s, s3fs")

        level = box.run("python", "-c", "import numba; print(numba.config.CPU_NAME)").strip()
        assert level == best_level(), f"the image chose {level} on a CPU with {best_level()}"
        check_warm(box, level)
        if level != "generic":
            check_warm(box, "generic", NUMBA_CPU_NAME="generic")

        traced = dataclasses.replace(box, environment={"NUMBA_DEBUG_CACHE": "1"})
        trace = traced.run("loram", "demo", "--graphs", str(GRAPHS))
        assert "data saved" not in trace, f"the demo compiled kernels:\n{trace}"
        assert len(open_results(home / "loram-demo/results")) == GRAPHS
        say("the demo runs as user 10001 with a read-only root")


def check_compose(image, work, logs):
    folders = {"/data": folder_for(image, work / "data")}
    folders["/home/loram"] = folder_for(image, work / "prefect")
    replicas = {
        name if i == 0 else f"{name}-{i + 1}": service
        for name, service in SERVICES.items()
        for i in range(service.get("deploy", {}).get("replicas", 1))
    }
    with network(replicas, work) as hosts, contextlib.ExitStack() as running:
        boxes, processes = {}, {}
        for name, service in replicas.items():
            assert service["read_only"]
            paths = [volume.rpartition(":")[2] for volume in service["volumes"]]
            volumes = {path: folders[path] for path in paths}
            boxes[name] = Container(
                image, hosts[name], service["tmpfs"], volumes, service["environment"]
            )
        shell = boxes["prefect-worker"]
        shell.run("loram", "generate", "/data/corpus.zarr", f"--graphs={GRAPHS}", "--nodes=60")
        for name, box in boxes.items():
            started = box.start(replicas[name]["command"], logs / f"{name}.log")
            processes[name] = running.enter_context(started)
        for name in replicas:
            if name.startswith("dask-worker"):
                wait_for_line(processes, logs, name, "Registered to")
        wait_for_line(processes, logs, "prefect-worker", "loram is up")
        say(f"up: {', '.join(replicas)}")

        shell.run("prefect", "deployment", "run", "loram/on-demand", "--watch")
        assert len(open_results(folders["/data"] / "results")) == GRAPHS
        say("an on-demand run completes")

        # The published port leads to the server's own, so the browser runs on that host.
        (published,) = SERVICES["prefect-server"]["ports"]
        url = f"http://{published.rpartition(':')[0]}"
        browser = sys.executable, "-m", "tests.image.browser", url, logs / "ui.png"
        output(*hosts["prefect-server"].command(*browser))
        say("Prefect's UI shows both deployments and the run")

        require_alive(processes)
        grace = int(SERVICES["prefect-worker"]["stop_grace_period"].removesuffix("s"))
        assert stop(processes["prefect-worker"], grace) == 0
        say("SIGTERM stops the Prefect worker cleanly")


def require_alive(processes):
    for name, process in processes.items():
        assert process.poll() is None, f"{name} ended with {process.returncode}"


def wait_for_line(processes, logs, name, text):
    deadline = time.monotonic() + 300
    while text not in (logs / f"{name}.log").read_text():
        require_alive(processes)
        assert time.monotonic() < deadline, f"{name} did not print {text!r}"
        time.sleep(0.5)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--base",
        help="an image's name, or a .tar of a root file system, which is made if it is missing "
        "(default: a new Debian with Python)",
    )
    parser.add_argument("--logs", type=Path, help="a folder for the logs and the UI's screenshot")
    args = parser.parse_args()
    if os.geteuid():
        parser.error("namespaces and mounts need root; run this with sudo")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the namespaces are deleted
    with tempfile.TemporaryDirectory(prefix="loram-image-") as folder:
        work = Path(folder)
        base = args.base or str(work / "base.tar")
        missing = base.endswith(".tar") and not Path(base).exists()
        for tool in "buildah", "ip", "chromium", *(["mmdebstrap"] if missing else []):
            if not shutil.which(tool):
                parser.error(f"{tool} is not on PATH; install it")
        logs = (args.logs or Path(tempfile.mkdtemp(prefix="loram-image-logs-"))).resolve()
        logs.mkdir(parents=True, exist_ok=True)
        say(f"building; the services' logs will be in {logs}")
        if missing:
            make_base(Path(base))
        image = build(base, work)
        say("the image is built")
        check_alone(image, work)
        check_compose(image, work, logs)


if __name__ == "__main__":
    main()
