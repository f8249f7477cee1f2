"""A throwaway certificate authority, made with OpenSSL."""

import subprocess

from tests.support.programs import require


def issue(folder, name, *, signed_by=None, address=None):
    """Writes `name`.pem and `name`.key, and returns their paths. With no signer it is an authority."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    command = [require("openssl"), "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
    command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", key, "-out", certificate]
    if signed_by:
        command += ["-CA", signed_by[0], "-CAkey", signed_by[1], "-addext", "basicConstraints=CA:FALSE"]
    else:
        command += ["-addext", "keyUsage=keyCertSign"]
    if address:
        command += ["-addext", f"subjectAltName=IP:{address}"]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
