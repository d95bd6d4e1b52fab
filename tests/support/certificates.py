"""A certificate authority that lasts for one test."""

import ssl

import trustme

from ports import LOOPBACK


class Authority:
    def __init__(self, folder):
        self._folder = folder
        self._ca = trustme.CA()

    def fix_settings(self, wants_clients=False):
        own = self._ca.issue_cert(LOOPBACK)
        files = {"tls_certificate": own.cert_chain_pems[0], "tls_key": own.private_key_pem}
        if wants_clients:
            files["tls_client_ca"] = self._ca.cert_pem
        for key, pem in files.items():
            pem.write_to_path(self._folder / f"{key}.pem")
        return {key: str(self._folder / f"{key}.pem") for key in files}

    def client(self, name=None, issuer=None):
        """A context that trusts the exchange. With a name, it shows a certificate."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self._ca.configure_trust(context)
        if name is not None:
            (issuer or self)._ca.issue_cert(name).configure_cert(context)
        return context
