"""TLS for the FIX port, and for away markets."""

import ssl

from gateways.settings import FixSection, MarketSection, SettingsError

_NOT_PEM = "they must be PEM, and the key must be the certificate's own, with no passphrase"


def accepting_context(fix: FixSection) -> ssl.SSLContext | None:
    if fix.tls_certificate is None:
        return None
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.load_cert_chain(fix.tls_certificate, fix.tls_key, password="")
        if fix.tls_client_ca is not None:
            context.load_verify_locations(fix.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except OSError as error:
        files = ", ".join(
            map(str, filter(None, (fix.tls_certificate, fix.tls_key, fix.tls_client_ca)))
        )
        cause = _NOT_PEM if isinstance(error, ssl.SSLError) else error.strerror
        raise SettingsError(f"fix: the TLS files cannot be used ({files}): {cause}") from None
    return context


def dialling_context(market: MarketSection) -> ssl.SSLContext | None:
    if market.tls_ca is None:
        return None
    try:
        return ssl.create_default_context(cafile=market.tls_ca)
    except OSError as error:
        raise SettingsError(f"markets: {market.tls_ca} cannot be used: {error.strerror}") from None
