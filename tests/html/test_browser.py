"""The page in headless Chromium, from a local file."""

import shutil
from pathlib import Path

import pytest

from sigmafix._pipeline.analysis import analyse
from sigmafix._report.html.page import page

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")

EXAMPLES = Path(__file__).parents[2] / "modelica_examples"
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MARGIN = 64
MARKED = [255, 157, 157]


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        started = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield started
        started.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a model's page. Afterwards it must have logged nothing, and asked for nothing but itself."""
    tab = browser.new_page(viewport={"width": 1000, "height": 900})
    events = []
    tab.on("pageerror", lambda error: events.append(error))
    tab.on("console", lambda message: events.append(message.text))
    tab.on("request", lambda request: events.append(request.url))
    output = tmp_path / "report.html"

    def open_page(text):
        (tmp_path / "M.mo").write_text(text, encoding="utf-8")
        output.write_text(page(analyse(tmp_path / "M.mo")), encoding="utf-8")
        tab.goto(output.as_uri())
        tab.wait_for_selector("body[data-drawn]")
        return tab

    yield open_page
    tab.close()
    assert events == [output.as_uri()]


def place(tab, down, across, matrix=0):
    """In the canvas, from shares of the view."""
    side = tab.locator("canvas").nth(matrix).bounding_box()["width"] - MARGIN - 2
    return {"x": MARGIN + across * side, "y": MARGIN + down * side}


def pointed(tab, down, across, matrix=0):
    tab.locator("canvas").nth(matrix).hover(position=place(tab, down, across, matrix))
    assert tab.locator("#tip").is_visible()
    return tab.locator("#tip").text_content()


def colour(tab, down, across, matrix=0):
    read = "(canvas, at) => [...canvas.getContext('2d').getImageData(at.x, at.y, 1, 1).data].slice(0, 3)"
    return tab.locator("canvas").nth(matrix).evaluate(read, place(tab, down, across, matrix))


def test_the_singular_block_is_marked_and_cells_are_named(opened):
    tab = opened((EXAMPLES / "Coupled.mo").read_text())
    assert colour(tab, 1 / 4, 1 / 4) == MARKED
    assert colour(tab, 1 / 4, 1 / 4, matrix=1) != MARKED
    assert pointed(tab, 1 / 8, 5 / 8).splitlines() == [
        "Equation f3, line 9: 0 = x2 + x3 + x4 + time^2",
        "Unknown: x1",
        "Does not occur; c = 0, d = 1; block 1, singular",
    ]
    assert pointed(tab, 7 / 8, 7 / 8).splitlines()[1:] == ["Unknown: x2", "Order 1; c = 0, d = 1; block 3"]


def test_one_singular_block_among_thousands_can_be_found(opened):
    n = 3000
    chain = [f"der(x{k}) = x{k - 1} - x{k};" for k in range(1, n)]
    chain[n // 2] = f"der(x{n // 2 + 1}) = a; der(a) + der(b) = x{n // 2}; der(a) + der(b) = a;"
    unknowns = ", ".join(f"x{k}" for k in range(n))
    tab = opened(f"model M Real a, b, {unknowns}; equation der(x0) = 1; {' '.join(chain)} end M;")
    whole = pointed(tab, 0.25, 0.25)
    assert "Order" in whole
    assert "singular" not in whole
    tab.get_by_text("Next marked block").click()
    marked = pointed(tab, 0.45, 0.45)
    assert "der(a) + der(b)" in marked
    assert "singular" in marked
    tab.mouse.down()
    tab.locator("canvas").first.hover(position=place(tab, 0.1, 0.1))
    tab.mouse.up()
    assert pointed(tab, 0.1, 0.1) == marked
    tab.get_by_text("Whole matrix").first.click()
    assert pointed(tab, 0.25, 0.25) == whole
    near = pointed(tab, 0.3, 0.3)
    tab.mouse.wheel(0, -200)
    tab.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert pointed(tab, 0.25, 0.25) not in (whole, near)


def test_names_stay_text(opened):
    name = "</script><img src=x onerror=alert(1)><!--"
    tab = opened(f"model M Real '{name}', y; equation der('{name}') = der(y); der(y) - der('{name}') = y; end M;")
    assert name in pointed(tab, 0.25, 0.25)
    assert name in tab.locator("main").inner_text()
    assert tab.locator("img").count() == 0


def test_unbalanced_parts_are_marked(opened):
    tab = opened("model M Real x, y, z, w; equation y + z + w = 0; x = 1; x^2 = time; end M;")
    assert pointed(tab, 1 / 8, 1 / 8).splitlines()[1:] == ["Unknown: x", "Order 0; overdetermined"]
    assert pointed(tab, 5 / 8, 7 / 8).splitlines()[1:] == ["Unknown: w", "Order 0; underdetermined"]
