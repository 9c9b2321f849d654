"""TLS to the broker. Left to itself, Celery trusts any certificate on a bare `rediss://`."""

import inspect
import ssl
from urllib.parse import parse_qsl, urlencode, urlsplit

_VERIFYING = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
_CERT_REQS = ("required", "optional", "none", "CERT_REQUIRED", "CERT_OPTIONAL", "CERT_NONE")


def verifying(url: str) -> str:
    """The URL, made to check the server's certificate and name unless its own parameters say otherwise.

    Raises ValueError for TLS parameters with which no connection could succeed.
    """
    parts = urlsplit(url)
    given = dict(parse_qsl(parts.query))
    tls = {name: value for name, value in given.items() if name.startswith("ssl_")}
    if parts.scheme != "rediss" and not tls:  # Celery takes any such parameter as a call for TLS
        return url
    _check(tls)
    return parts._replace(query=urlencode(_VERIFYING | given)).geturl()


def _check(tls: dict[str, str]) -> None:
    from redis import SSLConnection  # slow to import, and the embedded default never needs it

    if unknown := sorted(tls.keys() - inspect.signature(SSLConnection).parameters.keys()):
        raise _refusal(f"{unknown[0]} is not a TLS parameter; a CA is named with ssl_ca_certs=FILE")
    if tls.get("ssl_cert_reqs", "required") not in _CERT_REQS:
        raise _refusal("ssl_cert_reqs must be required, optional or none")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    try:
        if "ssl_ca_certs" in tls:
            context.load_verify_locations(tls["ssl_ca_certs"])
    except OSError as error:
        raise _refusal(f"can't load ssl_ca_certs {tls['ssl_ca_certs']!r}: {error.strerror}") from None
    try:
        if "ssl_certfile" in tls:
            # An empty password, as with none OpenSSL would ask for it on the terminal.
            context.load_cert_chain(tls["ssl_certfile"], tls.get("ssl_keyfile"), tls.get("ssl_password", ""))
    except OSError as error:
        raise _refusal(
            f"can't load ssl_certfile {tls['ssl_certfile']!r} with its key: {error.strerror}"
        ) from None


def _refusal(reason: str) -> ValueError:
    return ValueError(f"CHAINPLACE_BROKER_URL: {reason}")
