"""Several hosts on one machine: network namespaces, joined by a bridge in one more."""

import contextlib
import shutil
import subprocess
import uuid

import pytest


class Network:
    def __init__(self, hosts):
        self._prefix = f"loram-{uuid.uuid4().hex[:8]}"
        self.address = {host: f"10.77.0.{i}" for i, host in enumerate(hosts, 1)}

    def namespace(self, host):
        return f"{self._prefix}-{host}"

    def on(self, host):
        """What goes before a command to run it there."""
        return "ip", "netns", "exec", self.namespace(host)

    def ip(self, host, arguments):
        subprocess.run(["ip", "-n", self.namespace(host), *arguments.split()], check=True)

    def cut(self, host):
        """Its packets vanish, and neither end is told."""
        self.ip("switch", f"link set {host} nomaster")

    def mend(self, host):
        self.ip("switch", f"link set {host} master bridge0 up")


@contextlib.contextmanager
def network(*hosts):
    net = Network(hosts)
    with contextlib.ExitStack() as stack:
        for host in "switch", *hosts:
            command = "ip", "netns", "add", net.namespace(host)
            if not shutil.which("ip") or subprocess.run(command, capture_output=True).returncode:
                pytest.skip("needs iproute2, and the right to make network namespaces")
            stack.callback(subprocess.run, ["ip", "netns", "delete", net.namespace(host)])
        net.ip("switch", "link add bridge0 up type bridge")
        for host in hosts:
            net.ip("switch", f"link add {host} type veth peer eth0 netns {net.namespace(host)}")
            net.ip(host, f"address add {net.address[host]}/24 dev eth0")
            net.ip(host, "link set eth0 up")
            net.ip(host, "link set lo up")
            net.mend(host)
        yield net
