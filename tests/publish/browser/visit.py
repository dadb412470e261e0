"""Open a page of the site, and look for what would trouble a reader.

Each check returns a list of faults, which is empty when the page is sound.
"""

from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Page

DESKTOP = {"width": 1366, "height": 900}
PHONE = {"width": 360, "height": 740}
ARTICLE = "article.bd-article"
# What an experiment shows, once it has answered the last event. It is not told to redraw.
MARKS = """async (root) => {
    for (let tries = 0; tries < 500 && root.ariaBusy === "true"; tries++) {
        await new Promise((done) => setTimeout(done, 10));
    }
    return [...root.querySelectorAll(".vpep-marks")].map((marks) => marks.innerHTML).join();
}"""


@dataclass
class Visit:
    page: Page
    faults: list[str] = field(default_factory=list)  # met while loading
    weight: int = 0  # bytes, besides the assets that all pages share

    def check(self, name):
        """Run one of the functions of checks.js."""
        return self.page.evaluate(f"checks.{name}()")

    def set_theme(self, theme):
        self.page.emulate_media(color_scheme=theme)
        self.page.wait_for_selector(f"html[data-theme={theme}]")

    def accessibility(self, **options):
        """Axe's serious findings in the article. Its search skips the glyphs of formulas."""
        context = {"include": [ARTICLE], "exclude": ["mjx-math", "mjx-assistive-mml"]}
        results = Axe().run(self.page, context, {"resultTypes": ["violations"], **options})
        return [
            f"{violation['id']}: {node['html'][:120]}: {node['failureSummary'][:250]}"
            for violation in results.response["violations"]
            if violation["impact"] in ("serious", "critical")
            for node in violation["nodes"][:5]
        ]

    def stuck_sliders(self):
        """Walk every control from end to end by keyboard; the picture must change on the way."""
        faults = []
        for slider in self.page.locator(".vpep-slider").all():
            for control in slider.get_by_role("slider").all():
                start = control.input_value()
                seen, spoken = set(), set()
                for key in ["Home"] + ["ArrowRight"] * int(control.get_attribute("max")):
                    control.press(key)
                    seen.add(slider.locator("img").evaluate("checks.pixels"))
                    spoken.add(control.get_attribute("aria-valuetext"))
                if len(seen) < 2 or len(spoken) < 2:
                    faults.append(control.get_attribute("aria-label"))
                control.fill(start)
        return faults

    def stuck_controls(self):
        """Work each control of each experiment by keyboard; the marks must change on the way."""
        faults = []
        for experiment in self.page.locator(".vpep-experiment").all():
            for control in experiment.locator("input, select, [name=draw]").all():
                kind = control.evaluate("input => input.type")
                keys = ["Space"] if kind in ("checkbox", "button") else ["End", "Home"]
                seen = {experiment.evaluate(MARKS)}
                for key in keys:
                    control.press(key)
                    seen.add(experiment.evaluate(MARKS))
                if len(seen) < 2:
                    faults.append(control.evaluate("input => input.parentElement.textContent"))
                experiment.locator("form").evaluate("form => form.reset()")
        return faults


@contextmanager
def visit(browser, site, name, viewport=DESKTOP):
    """Open a page with its mathematics typeset. Requests for other sites are noted, never sent."""
    with browser.new_context(viewport=viewport, reduced_motion="reduce") as context:
        context.set_default_timeout(120_000)
        context.add_init_script(path=Path(__file__).with_name("checks.js"))
        result = Visit(context.new_page())

        def refuse(route):
            result.faults.append(f"request leaves the site: {route.request.url}")
            route.abort()

        def weigh(response):
            if response.status >= 400:
                result.faults.append(f"{response.status}: {response.url}")
            elif "/_static/" not in response.url:
                result.weight += int(response.headers.get("content-length", 0))

        def script_error(error):
            if "THEBE_JS_URL" not in error.message:  # Jupyter Book declares it twice, harmlessly
                result.faults.append(f"script error: {error.message}")

        context.route(lambda url: not url.startswith(f"{site}/"), refuse)
        result.page.on("response", weigh)
        result.page.on("pageerror", script_error)
        result.page.goto(f"{site}/{name}.html")
        result.page.evaluate("checks.ready()")
        yield result
