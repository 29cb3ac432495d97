import html
import json
import os
import re
import shutil
from dataclasses import replace

import pytest
from latex2mathml.converter import convert_to_element
from playwright.sync_api import sync_playwright
from support import QUICK, ROOT, ampverify, assert_refused

import ampverify as av
from ampverify.output.derivation_text import as_displays
from ampverify.report import render
from ampverify.report.mathml import typeset
from checks.catalogue import declarations
from checks.claims import gathered
from checks.findings import Control, Entry, Finding, Heading, Step, Verdict

HOSTILE = "<img src=x onerror=alert(1)>"
SUM = " + ".join(f"a_{{{k}}} x^{{{k}}}" for k in range(20))
LONG = [
    rf"{SUM} = 0,\quad \text{{for all values of the parameter that are large enough}}",
    rf"\frac{{{SUM}}}{{\sqrt{{{SUM}}}}} < \left({SUM}\right)^2 f({SUM}) e^{{{SUM}}}",
    rf"g = \begin{{cases}} {SUM} & \text{{if }} {SUM} > 0 \\ 0 & x = 1 \end{{cases}}",
]
OVERFLOWING = """[document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent.slice(0, 80))"""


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
def formulas():
    claims = [build() for _, build in declarations()]
    statements = [s for claim in claims for s in (claim.stated, claim.corrected) if s]
    return list(dict.fromkeys(latex for s in statements for latex in s.show().latex))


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


def ledger_with(**parts):
    entry = Entry(Heading("mine", "", "mine", ""), Finding(Verdict.PROVED, "Yes.", **parts))
    return av.Ledger([entry], QUICK).to_dict()


def opened(browser, data, width=390):
    page = browser.new_page(viewport={"width": width, "height": 800})
    page.set_content(render(data))
    return page


@pytest.mark.slow
def test_every_formula_of_the_paper_is_typeset_with_its_signs_in_order(formulas):
    for latex in formulas:
        (line,) = typeset(Finding(Verdict.PROVED, "", latex=latex, text="?"))
        unbroken = "".join(convert_to_element(latex).itertext())
        assert html.unescape(re.sub("<[^>]*>", "", line)).split() == html.unescape(unbroken).split()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_long_formulas_wrap_on_a_phone_and_on_paper(formulas, browser):
    data = ledger_with(steps=tuple(Step(f, "?", "", Verdict.PROVED) for f in [*formulas, *LONG]))
    displays = as_displays(av.derive("(|s| - 1)_+ + s^2")._results())
    data["derivation"] = {"text": "", "latex": "", "displays": displays}
    page = opened(browser, data)
    assert page.locator("code").count() == 0
    assert page.locator(".display").count() > 10
    assert page.evaluate(OVERFLOWING) == []
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 800})  # A4 within its margins
    assert page.evaluate(OVERFLOWING) == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["verify.json", "check.json"])
def test_a_released_ledger_fits_a_phone(name, browser):
    data = json.loads((ROOT / "tests/released/8ee8fef" / name).read_text())
    page = opened(browser, data | {"derivation": {"text": "as plain text", "latex": ""}})
    assert page.evaluate(OVERFLOWING) == []
    assert "as plain text" in page.inner_text("body")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_steps_are_numbered_with_their_rules_and_verdicts_or_citations(browser):
    steps = (
        Step("a = b", "a = b", "By parts", Verdict.SUPPORTED),
        Step("b < c", "b < c", "The tail", None, "Berry–Esseen"),
        Step(r"\oops", HOSTILE, HOSTILE, None, HOSTILE),
        Step(gathered(["c = d", "e = f"]), "c = d\ne = f", "A guess", None, uses=(1, 2)),
    )
    data = ledger_with(steps=steps)
    displays = [{"title": HOSTILE}, *({"latex": f, "text": HOSTILE} for f in ("", r"\oops"))]
    page = opened(browser, data | {"derivation": {"text": "", "displays": displays}})
    assert page.locator(".steps .line > span").all_inner_texts() == ["1.", "2.", "3.", "4.", ""]
    assert page.locator(".steps p").all_inner_texts() == [
        "✓ supported By parts",
        "Taken from Berry–Esseen. The tail",
        f"Taken from {HOSTILE}. {HOSTILE}",
        "? unchecked A guess, from steps 1 and 2",
    ]
    assert page.inner_text("body").count(HOSTILE) == 6
    assert page.locator("img").count() == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_rejected_control_is_green_and_one_that_survived_is_red(browser):
    verdicts = (Verdict.REFUTED, Verdict.ILL_FORMED, Verdict.PROVED)
    page = opened(browser, ledger_with(controls=tuple(Control("c", v, "") for v in verdicts)))
    badges = page.locator("li .badge")
    assert badges.all_inner_texts() == ["✓ rejected", "✓ rejected", "✗ survived"]
    colours = badges.evaluate_all("all => all.map(e => getComputedStyle(e).color.match(/\\d+/g))")
    assert [int(red) > int(green) for red, green, _ in colours] == [False, False, True]


def test_a_claim_that_rests_on_a_failed_one_is_marked(ledger):
    failed = replace(ledger["clt.parameters"], stated=Finding(Verdict.REFUTED, "No."))
    page = render(av.Ledger([failed, ledger["clt.shared-variance"]], QUICK).to_dict())
    assert "rests on what was not shown to hold: clt.parameters" in page
    assert "rests on what was not shown to hold" not in render(ledger.to_dict())


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_manuscript_fits_a_phone_and_a_click_shows_the_evidence(browser):
    result = ampverify("check", ROOT / "examples/unmarked", "--json", "-")
    page = opened(browser, json.loads(result.stdout))
    assert page.get_by_text("The combined estimate is then").is_visible()
    assert page.locator("#claim-1 .statement").first.is_visible()
    assert not (evidence := page.locator("#claim-2 .statement")).is_visible()
    page.locator("#claim-2 summary").click()
    page.locator("#claim-3 summary").click()
    assert evidence.is_visible()
    assert not page.evaluate(OVERFLOWING)
