"""A real nginx on loopback, in front of a service."""

import shutil
import socket
from contextlib import suppress

from tests.servers import Process, free_port

CONFIGURATION = """
daemon off; master_process off; pid {folder}/pid; events {{}}
http {{
    access_log off;
    client_body_temp_path {folder}/body; proxy_temp_path {folder}/proxy;
    fastcgi_temp_path {folder}/f; uwsgi_temp_path {folder}/u; scgi_temp_path {folder}/s;
    server {{
        listen 127.0.0.1:{port} {tls};
        location {prefix}/ {{ proxy_pass {upstream}; proxy_http_version 1.1; }}
    }}
}}
"""


class Nginx(Process):
    """An `upstream` that ends in a slash gets paths without the prefix."""

    def __init__(self, folder, prefix, upstream, certificate=None):
        self.port = port = free_port()
        tls = f"ssl; ssl_certificate {certificate}; ssl_certificate_key {certificate}"
        text = CONFIGURATION.format(
            folder=folder,
            port=port,
            tls=tls if certificate else "",
            prefix=prefix,
            upstream=upstream,
        )
        (folder / "nginx.conf").write_text(text)
        program = shutil.which("nginx") or "/usr/sbin/nginx"
        super().__init__([program, "-e", "stderr", "-c", folder / "nginx.conf"])
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{port}{prefix}"
        self._wait_for_start(self._listens)

    def _listens(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
