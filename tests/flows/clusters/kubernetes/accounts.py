"""Dummy service accounts, with the permissions that the real manifests give them."""

import datetime
import importlib.resources
import ipaddress
import json
import re
import ssl
import uuid

import yaml
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.helpers import ROOT

MANIFESTS = ROOT / "deploy/kubernetes"
CHART = (
    importlib.resources.files("dask_kubernetes")
    / "operator/deployment/helm/dask-kubernetes-operator"
)
NAMESPACE = yaml.safe_load((MANIFESTS / "kustomization.yaml").read_text())["namespace"]


def our_rules():
    """What rbac.yaml binds to the account that prefect-worker.yaml runs as."""
    pod = yaml.safe_load((MANIFESTS / "prefect-worker.yaml").read_text())["spec"]["template"]
    name = pod["spec"]["serviceAccountName"]
    documents = list(yaml.safe_load_all((MANIFESTS / "rbac.yaml").read_text()))
    named = {(document["kind"], document["metadata"]["name"]): document for document in documents}
    assert ("ServiceAccount", name) in named
    subject = {"kind": "ServiceAccount", "name": name, "namespace": NAMESPACE}
    roles = [d["roleRef"] for d in documents if subject in d.get("subjects", ())]
    return [rule for role in roles for rule in named[role["kind"], role["name"]]["rules"]]


def operators_rules():
    template = (CHART / "templates/clusterrole.yaml").read_text()
    return yaml.safe_load(re.sub("{{.*?}}", "", template))["rules"]


class Account:
    """Its folder is what Kubernetes mounts into a pod. Rules under None hold in every namespace."""

    def __init__(self, folder, name, rules, authority):
        self.folder, self.name, self.rules = folder, name, rules
        folder.mkdir()
        (folder / "ca.crt").write_bytes(authority)
        (folder / "namespace").write_text(NAMESPACE)
        self.rotate()

    def rotate(self):
        self.token = f"dummy-{uuid.uuid4().hex}"
        (self.folder / "token").write_text(self.token)

    def may(self, verb, group, resource, namespace):
        asked = {"verbs": verb, "apiGroups": group, "resources": resource}
        rules = self.rules.get(None, []) + self.rules.get(namespace, [])
        return any(all({v, "*"} & set(rule[k]) for k, v in asked.items()) for rule in rules)

    def kubeconfig(self, port, namespace=NAMESPACE):
        server = f"https://127.0.0.1:{port}"
        cluster = {"server": server, "certificate-authority": str(self.folder / "ca.crt")}
        context = {"cluster": "c", "user": "u", "namespace": namespace}
        config = {
            "current-context": "test",
            "contexts": [{"name": "test", "context": context}],
            "clusters": [{"name": "c", "cluster": cluster}],
            "users": [{"name": "u", "user": {"token": self.token}}],
        }
        (self.folder / "kubeconfig").write_text(json.dumps(config))
        return str(self.folder / "kubeconfig")


def certified(folder):
    """A server's TLS context for 127.0.0.1, and its self-signed certificate."""
    key, pem = ec.generate_private_key(ec.SECP256R1()), serialization.Encoding.PEM
    name = x509.Name.from_rfc4514_string("CN=kubernetes")
    today, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(days=1)
    hosts = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    serial = x509.random_serial_number()
    draft = x509.CertificateBuilder(name, name, key.public_key(), serial, today - day, today + day)
    certificate = draft.add_extension(hosts, False).sign(key, hashes.SHA256()).public_bytes(pem)
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "server.pem").write_bytes(secret + certificate)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "server.pem")
    return context, certificate
