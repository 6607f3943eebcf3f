"""Building deploy/Dockerfile with buildah, on a base that needs no image registry."""

import ast
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
UNDER_TEST = ".dockerignore", "deploy/Dockerfile", "deploy/entrypoint.sh"
PIP_SETTINGS = "index-url", "trusted-host", "proxy", "cert"


@dataclass(frozen=True)
class Image:
    root: Path
    config: dict  # as in the OCI image specification: User, Env, Entrypoint and so on


def output(*command):
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True)
    return done.stdout.strip()


def make_base(tarball):
    """Debian with `python` and `pip`, from the sources in this machine's apt configuration."""
    release = output("sh", "-c", ". /etc/os-release && echo $VERSION_CODENAME")
    candidates = Path("/etc/apt/sources.list.d/debian.sources"), Path("/etc/apt/sources.list")
    tarball.parent.mkdir(parents=True, exist_ok=True)
    partial = tarball.with_suffix(".partial.tar")
    output(
        "mmdebstrap",
        "--variant=minbase",
        "--include=python3,python3-venv,ca-certificates",
        '--customize-hook=chroot "$1" python3 -m venv /usr/local',
        release,
        partial,
        *[path for path in candidates if path.exists()][:1],
    )
    partial.rename(tarball)


def build(base, work):
    """The image of the last commit, with the working tree's UNDER_TEST. All stays in ``work``."""

    def buildah(*arguments):
        storage = "--root", work / "storage", "--runroot", work / "run", "--storage-driver", "vfs"
        return output("buildah", *storage, *arguments)

    if Path(base).is_file():
        empty = buildah("from", "scratch")
        buildah("add", "--quiet", empty, base, "/")
        buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", empty)
        base = "localhost/base"
        buildah("commit", "--quiet", "--rm", empty, base)
    arguments = "--isolation", "chroot", "--build-arg", f"BASE={base}", *_pip_mounts(work)
    buildah("build", *arguments, "-f", "deploy/Dockerfile", "-t", "loram", _context(work))
    config = json.loads(buildah("inspect", "--type", "image", "loram"))["OCIv1"]["config"]
    return Image(Path(buildah("mount", buildah("from", "--pull-never", "loram"))), config)


def _context(work):
    context = work / "context"
    context.mkdir()
    output("git", "-C", ROOT, "archive", "--output", work / "context.tar", "HEAD")
    output("tar", "-xf", work / "context.tar", "-C", context)
    for name in UNDER_TEST:
        shutil.copy(ROOT / name, context / name)
    (context / "credentials.env").write_text("AWS_SECRET_ACCESS_KEY=dummy\n")
    return context


def _pip_mounts(work):
    """This machine's index and certificates, lent to the build and not kept in the image."""
    settings = {}
    pip = shutil.which("pip")
    listed = output(*([pip] if pip else [sys.executable, "-m", "pip"]), "config", "list")
    for section in "global", "install", ":env:":  # the later one wins, as in pip
        for name, _, value in (line.partition("=") for line in listed.splitlines()):
            if (key := name.removeprefix(f"{section}.")) in PIP_SETTINGS:
                settings[key] = ast.literal_eval(value)
    mounts = ["--volume", f"{work / 'pip.conf'}:/etc/pip.conf:ro"]
    if certificates := settings.get("cert", os.environ.get("SSL_CERT_FILE")):
        settings["cert"] = "/run/pip.pem"
        mounts += ["--volume", f"{certificates}:/run/pip.pem:ro"]
    lines = [f"{key} = {value}\n" for key, value in settings.items()]
    (work / "pip.conf").write_text("".join(["[global]\n", *lines]))
    return mounts
