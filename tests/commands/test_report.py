import json
import os
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright
from support import QUICK, ampverify, assert_refused

import ampverify as av
from ampverify.report import render
from ampverify.report.mathml import typeset
from checks.catalogue import declarations
from checks.findings import Finding, Verdict

HOSTILE = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def ledger():
    ids = (
        "clt.density",
        "clt.parameters",
        "clt.shared-variance",
        "large-beta.prox",
        "onsager.updates",
    )
    return av.verify(*ids, effort="quick", jobs=1)


@pytest.fixture(scope="module")
def browser():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


def test_a_saved_ledger_opens_whole(ledger):
    saved = json.loads(json.dumps(ledger.to_dict()))
    assert list(av.Ledger.from_dict(saved)) == list(ledger)


def test_every_formula_of_the_paper_is_typeset():
    for heading, build in declarations():
        claim = build()
        for statement in filter(None, (claim.stated, claim.corrected)):
            for latex, text in zip(*statement.show()[:2], strict=True):
                (line,) = typeset(Finding(Verdict.PROVED, "", latex=latex, text=text))
                assert line.startswith("<math"), (heading.id, latex)


def test_a_claim_that_rests_on_a_failed_one_is_marked(ledger):
    failed = replace(ledger["clt.parameters"], stated=Finding(Verdict.REFUTED, "No."))
    page = render(av.Ledger([failed, ledger["clt.shared-variance"]], QUICK).to_dict())
    assert "rests on what does not hold: clt.parameters" in page
    assert "rests on what does not hold" not in render(ledger.to_dict())


@pytest.mark.filterwarnings("ignore")  # Playwright's event loop outlives it
def test_the_page_in_a_browser_on_a_phone(ledger, browser, tmp_path):
    data = ledger.to_dict()
    data["claims"][0] |= {"note": HOSTILE, "title": HOSTILE * 5}
    data["claims"][0]["stated"]["latex"] = rf"\text{{{HOSTILE}}} \href{{http://localhost/}}{{x}}"
    (tmp_path / "l.json").write_text(json.dumps(data))
    assert ampverify("report", "l.json", "--html", "l.html", cwd=tmp_path).returncode == 0
    page, requests, complaints = browser.new_page(viewport={"width": 390, "height": 800}), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.goto(address := (tmp_path / "l.html").as_uri())
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert not complaints
    links = page.eval_on_selector_all(
        "[href]:not(link)", "all => all.map(a => a.getAttribute('href'))"
    )
    assert len(links) > len(ledger)
    assert all(page.locator(link).count() == 1 for link in links)
    assert page.locator("math").count() > len(ledger)
    assert "\\" not in page.inner_text("body")
    assert HOSTILE in page.inner_text("body")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{", "not JSON"),
        ("[]", "not a ledger"),
        ('{"schema": 1}', "no key"),
        ('{"schema": 9}', "upgrade"),
    ],
)
def test_what_is_no_ledger_is_refused(text, words, tmp_path):
    (tmp_path / "l.json").write_text(text)
    assert_refused(ampverify("report", "l.json", "--html", "l.html", cwd=tmp_path), words)
