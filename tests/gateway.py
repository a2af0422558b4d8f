"""The shipped nginx configuration in front of some replicas. Only addresses and the log's path are replaced."""

import os
import re
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

from benchmarks import servers
from tests.support import needs_program

MAIN = """
daemon off;
{user}
pid {folder}/nginx.pid;
events {{}}
http {{
    {temporary}
    include {folder}/site.conf;
}}
"""


@contextmanager
def gateway(folder, count=2, replica=servers.service):
    nginx, port = needs_program("nginx"), servers.free_port()
    with ExitStack() as stack:
        replicas = [stack.enter_context(replica()) for _ in range(count)]
        site = (servers.ROOT / "deploy/nginx.conf").read_text()
        addresses = "".join(rf"server 127.0.0.1:{one.port}\1" for one in replicas)
        site = re.sub(r"server pricer:8000(.*;)", addresses, site)
        site = site.replace("listen 8080;", f"listen 127.0.0.1:{port};").replace("/var/log/nginx", str(folder))
        (folder / "site.conf").write_text(site)
        kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
        temporary = " ".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        # Under root its workers would be nobody, who cannot keep a large body in this folder.
        user = "user root;" if os.geteuid() == 0 else ""
        (folder / "nginx.conf").write_text(MAIN.format(folder=folder, temporary=temporary, user=user))
        command = [nginx, "-e", "stderr", "-c", str(folder / "nginx.conf")]
        with servers.running(command, port, ready="/pricer/healthz") as running:
            yield SimpleNamespace(port=port, url=f"{running.url}/pricer", replicas=replicas)
