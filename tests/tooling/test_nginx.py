import gzip
import json
import re
import ssl

import httpx
import pytest
import trustme

from tests.servers import Service
from tests.service.bodies import CONTRACT, ONE_RATE

from .nginx import Nginx

pytestmark = pytest.mark.tooling


@pytest.mark.parametrize("slash", ["/", ""], ids=["prefix taken off", "prefix kept"])
def test_every_link_leads_back_through_the_proxy(tmp_path, slash):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    certificate = tmp_path / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(certificate)
    with (
        Service(root_path="/pricing") as service,
        Nginx(tmp_path, "/pricing", service.url + slash, certificate) as proxy,
        httpx.Client(base_url=proxy.url, verify=trust, trust_env=False, timeout=60) as client,
    ):
        for page in (client.get("/"), client.get("/docs")):
            links = re.findall(r"""(?:href=|src=|url: )["'](?!data:)(.+?)["']""", page.text)
            assert len(links) >= 3
            assert all(client.get(page.url.join(link)).is_success for link in links)
        assert client.get("/openapi.json").json()["servers"] == [{"url": "/pricing"}]

        ordered = client.post("/v1/surfaces", json=CONTRACT)
        grid = client.get(ordered.url.join(ordered.headers["location"] + "/grid"))
        assert (grid.headers["content-encoding"], grid.json()["times"]) == ("gzip", [0])

        body, packed = gzip.compress(json.dumps(ONE_RATE).encode()), {"Content-Encoding": "gzip"}
        quote = client.post("/v1/price/", content=body, headers=packed, follow_redirects=True)
        assert (quote.url, quote.json()["method"]) == (f"{proxy.url}/v1/price", "closed_form")
        assert client.head("/readyz").status_code == 200
