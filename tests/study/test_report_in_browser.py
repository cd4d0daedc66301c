"""The report in a real Chromium: on a desktop, on a phone and on paper."""

import base64
import importlib
import io
import os
import re
import shutil
from itertools import pairwise

import pytest

import otcanonical as otc
from otcanonical.study.reporting.pictures import DOTS_PER_INCH
from tests.tools import absent, program

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
LONG = "a_name_that_goes_on_and_on_and_on_with_no_place_at_all_to_break_a_line"
MARKUP = "<img src=x onerror=alert(1)> $x^$"
FORMULA = f"""
format = 1
title = "Synthetic {MARKUP}"
model = {{ formula = "{LONG} + y", output = "H", unit = "m" }}
inputs = [
  {{ name = "{LONG}", unit = "$<b>$", bounds = [0, 10], mean = 1, monotonicity = 1, nominal = "Uniform(0, 2)" }},
  {{ name = "y", bounds = [0, 1e-5], moments = [5e-6, 3.3333e-11], monotonicity = 1, nominal = "Uniform(0, 1e-5)" }},
]
analyses = [
  {{ kind = "quantile", level = 0.7, limit = 3.5, information = true, bound_calls = 5000, max_calls = 3000 }},
  {{ kind = "probability", operator = ">", threshold = 3, limit = 1e-4, starts = 2, bound = false, name = "{MARKUP}" }},
]
"""
#: 27 inputs, with so many kinds of fact that their table is printed sideways.
KINDS = ["mean = 0.5, std = 0.28867513", "moments = [0.5, 0.3, 0.2]", "quantiles = [[0.95, [0.8, 0.9]]]", "mode = 0.5"]
WIDE = """
format = 1
model = { formula = "700 + 40 * x0 + 30 * x1^2 + x2", output = "T", unit = "°C" }
surrogate = { design = 40, transform = "none" }
screening = { keep = 2 }
analyses = [{ kind = "quantile", level = 0.95, limit = 760, starts = 2 }]
""" + "".join(
    f'[[inputs]]\nname = "x{k}"\nunit = "kg/m3"\nbounds = [0, 1]\nnominal = "Uniform(0, 1)"\nlipschitz = 100\n'
    + re.sub(r", (?=std)", "\n", KINDS[k % 4 if k > 23 else 0])
    + "\n"
    for k in range(27)
)
SEVERAL = f"""
format = 1
inputs = [{{ name = "a", bounds = [0, 10], mean = 1 }}, {{ name = "b", bounds = [0, 10], mean = 2 }}]
outputs = [
  {{ name = "{LONG}", unit = "°C", formula = "700 + 30 * a + b" }},
  {{ name = "<b>E</b>", unit = "%", formula = "1 + b^2 / 4" }},
]
model = {{ scenarios = true }}
surrogate = {{ design = 30 }}
analyses = [
  {{ kind = "quantile", output = "{LONG}", level = 0.8, at_most = 1204, basis = "search" }},
  {{ kind = "quantile", output = "<b>E</b>", level = 0.8, at_most = 17, name = "{MARKUP}" }},
  {{ kind = "system", criteria = [["{LONG}", ">", 900], ["<b>E</b>", ">", 17]], at_most = 0.5 }},
]
"""
#: The elements that reach past the page's sides, or whose content does not fit in them.
CUT_OFF = """
const width = document.documentElement.clientWidth;
return [...document.querySelectorAll(arguments[0])].filter(one => {
  const box = one.getBoundingClientRect();
  const overflows = !(one instanceof SVGElement) && one.clientWidth && one.scrollWidth > one.clientWidth + 1;
  return box.width && (box.left < 0 || box.right > width + 1 || overflows);
}).map(one => one.outerHTML.slice(0, 120));
"""
BOXES = "return [...document.querySelectorAll(arguments[0])].map(one => one.getBoundingClientRect().toJSON())"


def needed(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        absent(module)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary = shutil.which("chromium") or shutil.which("chromium-browser") or absent("Chromium")
    driver, webdriver = program("chromedriver"), needed("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in [
        *FLAGS,
        f"--user-data-dir={tmp_path_factory.mktemp('profile')}",
        *["--no-sandbox"] * (not os.geteuid()),
    ]:
        options.add_argument(flag)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("SE_OFFLINE", "SE_AVOID_STATS"):
            patch.setenv(name, "true")
        with webdriver.Chrome(options, webdriver.ChromeService(driver)) as opened:
            yield opened


def show(browser, page, width, height, media="screen"):
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 500}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    browser.get(page.as_uri())


def check_screen(browser, page, width, height):
    show(browser, page, width, height)
    assert browser.execute_script("return document.documentElement.scrollWidth") == width
    assert browser.execute_script(CUT_OFF, "body *") == []
    assert browser.execute_script(BOXES, "#criteria tbody tr, .answer")[0]["bottom"] < height
    # Plots are lettered in 10 points, which must come to 9 pixels at least.
    scales = browser.execute_script("return [...document.images].map(one => one.width / one.naturalWidth)")
    assert len(scales) >= 5 and min(scales) * DOTS_PER_INCH * 10 / 72 >= 9
    ticks = browser.execute_script(BOXES, ".answer:first-of-type text")
    assert len(ticks) > 1 and all(a["right"] < b["left"] for a, b in pairwise(ticks))
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
    assert browser.execute_script(
        "return [...document.querySelectorAll('.n')].every(n => n.getClientRects().length < 2)"
    )


def printed(browser, page):
    """The pages of the PDF, once it is seen that nothing is too wide for them or missing from them."""
    # In pixels, A4 within its margins, and Letter on its side, which is the shorter.
    show(browser, page, 680, 1000, "print")
    assert browser.execute_script(CUT_OFF, "body > :not(.sideways), body > :not(.sideways) *") == []
    show(browser, page, 942, 1000, "print")
    assert browser.execute_script(CUT_OFF, ".sideways *") == []
    cells = browser.execute_script("return [...document.querySelectorAll('.sentence, td')].map(one => one.innerText)")
    images = browser.execute_script("return new Set([...document.images].map(one => one.src)).size")
    pdf = browser.execute_cdp_cmd(
        "Page.printToPDF", {"paperWidth": 8.27, "paperHeight": 11.69, "preferCSSPageSize": True}
    )
    pages = needed("pypdf").PdfReader(io.BytesIO(base64.b64decode(pdf["data"]))).pages
    text = squeezed("".join(one.extract_text() for one in pages))
    assert [cell for cell in cells if squeezed(cell) not in text] == [] and "Signature" in text and "format=1" in text
    assert sum(len(one.images) for one in pages) >= images
    assert squeezed(cells[0]) in squeezed(pages[0].extract_text())
    return pages


def squeezed(text):
    return "".join(text.split()).replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff")


def written(text, folder):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return otc.runStudy(folder / "study.toml", folder / "out", workers=1), folder / "out" / "report.html"


def test_on_a_desktop_on_a_phone_and_on_paper(browser, tmp_path):
    """One test for all the studies, so that parallel test workers do not each start a browser."""
    _, page = written(FORMULA, tmp_path)
    check_screen(browser, page, 360, 640)
    check_screen(browser, page, 1280, 720)
    assert browser.execute_script(BOXES, ".answer")[-1]["bottom"] < 720
    assert browser.title == f"Synthetic {MARKUP}" and not browser.find_elements("css selector", "b, img[onerror]")
    # The value is 10 / 3, the nominal one 1.4 and the limit 3.5, on one even axis.
    value, nominal, limit = (
        (box := browser.execute_script(BOXES, one)[0])["x"] + box["width"] / 2
        for one in (".value circle", ".nominal circle", "line.limit")
    )
    assert (value - nominal) / (limit - nominal) == pytest.approx((10 / 3 - 1.4) / (3.5 - 1.4), abs=0.005)
    assert all(one.mediabox.width < one.mediabox.height for one in printed(browser, page))

    record, page = written(WIDE, tmp_path)
    check_screen(browser, page, 360, 640)
    check_screen(browser, page, 1280, 720)
    assert len(browser.find_elements("css selector", ".inputs tbody tr")) == 27
    assert f"{record['analyses'][0]['value']:.7g}" not in browser.find_element("tag name", "body").text
    assert any(one.mediabox.width > one.mediabox.height for one in printed(browser, page))

    _, page = written(SEVERAL, tmp_path)
    check_screen(browser, page, 360, 640)
    check_screen(browser, page, 1280, 720)
    verdicts = [one.text for one in browser.find_elements("css selector", "#criteria .badge")]
    assert verdicts == ["met by search", "violated", "undecided"] and not browser.find_elements("css selector", "b")
    printed(browser, page)
