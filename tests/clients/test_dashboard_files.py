import re
from importlib.resources import files

from tests.harness import ROOT

ASSETS = ROOT / "app/dashboard/assets"


def test_the_page_and_all_that_it_names_come_from_the_service_under_a_strict_policy(client):
    page = client.get("/")
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy and not re.search("unsafe-inline|unsafe-eval|http", policy)
    links = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
    assert "assets/main.js" in links
    assert all(client.get(f"/{link}").status_code == 200 for link in links)


def test_modules_are_served_as_javascript_and_checked_for_a_newer_release(client):
    reply = client.get("/assets/forms/fields.js")
    assert "javascript" in reply.headers["content-type"] and reply.headers["cache-control"] == "no-cache"
    assert client.get("/assets/forms/fields.js", headers={"If-None-Match": reply.headers["etag"]}).status_code == 304


def test_plotly_comes_from_its_wheel(client):
    assert client.get("/assets/plotly.min.js").content == (files("plotly") / "package_data/plotly.min.js").read_bytes()


def test_nothing_else_is_served(client):
    for path in ("", "nothing.js", "forms", "%2e%2e/serving.py", "%00"):
        reply = client.get(f"/assets/{path}")
        assert (reply.status_code, reply.headers["content-type"]) == (404, "application/problem+json")


def test_no_script_writes_markup():
    scripts = list(ASSETS.rglob("*.js"))
    assert scripts
    assert [file.name for file in scripts if re.search(r"(inner|outer|Adjacent)HTML", file.read_text())] == []
