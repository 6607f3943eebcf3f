"""Run the real Dask operator, unchanged but for its login, one wait and the cluster's DNS."""

import socket

from tests.flows.clusters.kubernetes.dns import resolved


def main():
    look_up = socket.getaddrinfo

    def in_the_cluster(host, *rest, **keywords):
        name = host.decode() if isinstance(host, bytes) else host
        return look_up(name and resolved(name), *rest, **keywords)

    socket.getaddrinfo = in_the_cluster

    import dask_kubernetes.operator.controller  # noqa: F401  (registers its handlers)
    import kopf

    kopf.on.login()(kopf.login_with_kubeconfig)  # its default would try the host's account first
    kopf.configure()
    settings = kopf.OperatorSettings()
    settings.background.cancellation_polling = 1  # or a delete during a timer's turn takes a minute
    kopf.run(clusterwide=True, settings=settings)


if __name__ == "__main__":
    main()
