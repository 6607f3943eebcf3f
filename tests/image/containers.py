"""Containers without an engine: an image's files, read-only, in namespaces of their own."""

import contextlib
import os
import shlex
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from tests.image.build import Image, output


@dataclass(frozen=True)
class Host:
    name: str
    namespace: str
    hosts_file: Path

    def command(self, *arguments):
        return ["ip", "netns", "exec", self.namespace, *map(str, arguments)]


@contextlib.contextmanager
def network(names, work):
    """A host for each name, on one bridge. Nothing leads from there to this machine's network."""
    with contextlib.ExitStack() as cleanup:

        def namespace(name):
            name = f"loram-image-{os.getpid()}-{name}"
            output("ip", "netns", "add", name)
            cleanup.callback(output, "ip", "netns", "delete", name)
            return name

        def ip(where, words):
            output("ip", "-n", where, *words.split())

        switch, hosts, lines = namespace("switch"), {}, ["127.0.0.1 localhost\n"]
        ip(switch, "link add br0 up type bridge")
        for i, name in enumerate(names, 1):
            own = namespace(name)
            ip(switch, f"link add port{i} type veth peer name eth0 netns {own}")
            ip(switch, f"link set port{i} master br0 up")
            ip(own, f"address add 10.0.0.{i}/24 dev eth0")
            ip(own, "link set eth0 up")
            ip(own, "link set lo up")
            lines.append(f"10.0.0.{i} {name}\n")
            hosts[name] = Host(name, own, work / "hosts")
        (work / "hosts").write_text("".join(lines))
        yield hosts


@dataclass(frozen=True)
class Container:
    image: Image
    host: Host
    tmpfs: list  # as in Compose: PATH or PATH:OPTIONS
    volumes: dict = field(default_factory=dict)  # path inside: folder outside
    environment: dict = field(default_factory=dict)

    def run(self, *command):
        """What the command printed. It must succeed."""
        log = self.host.hosts_file.with_name("command.log")
        with self.start(command, log) as process:
            status = process.wait(900)
        assert status == 0, f"{shlex.join(command)} ended with {status}:\n{log.read_text()}"
        return log.read_text()

    @contextlib.contextmanager
    def start(self, command, log):
        isolate = "unshare", "--mount", "--uts", "--ipc", "--pid", "--kill-child"
        line = self.host.command(*isolate, "sh", "-ec", self._script(command))
        with log.open("w") as file:
            process = subprocess.Popen(line, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        try:
            yield process
        finally:
            process.kill()  # and with it, all in its namespace
            process.wait()

    def _script(self, command):
        root, config = self.image.root, self.image.config
        steps = [
            ["hostname", self.host.name],
            ["mount", "--bind", root, root],
            ["mount", "-o", "remount,bind,ro", root],
            ["mount", "-t", "proc", "proc", root / "proc"],
            ["mount", "--rbind", "/dev", root / "dev"],
            ["mount", "-t", "tmpfs", "-o", "size=64m", "shm", root / "dev/shm"],
            ["mount", "--bind", "-o", "ro", self.host.hosts_file, root / "etc/hosts"],
        ]
        for path, _, options in (entry.partition(":") for entry in self.tmpfs):
            flags = f"noexec,nosuid,nodev,{options}"  # Docker's defaults
            steps.append(["mount", "-t", "tmpfs", "-o", flags, "tmpfs", f"{root}{path}"])
        for path, folder in self.volumes.items():
            steps.append(["mount", "--bind", folder, f"{root}{path}"])
        user, home = config["User"], config["WorkingDir"]
        variables = [f"{name}={value}" for name, value in self.environment.items()]
        enter = "chroot", f"--userspec={user}", root, "env", "-i", "-C", home, f"HOME={home}"
        steps.append([*enter, *config["Env"], *variables, *config.get("Entrypoint", ()), *command])
        # The last line keeps the shell as process 1, where it reaps orphans as `init: true` does.
        return "\n".join([*(shlex.join(map(str, step)) for step in steps), "exit"])


def stop(process, grace):
    """SIGTERM to a container's command alone, as an engine sends it. Gives its exit status."""
    (init,) = psutil.Process(process.pid).children()
    min(init.children(), key=lambda child: (child.create_time(), child.pid)).terminate()
    return process.wait(grace)
