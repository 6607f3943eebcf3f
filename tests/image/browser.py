"""Prefect's UI in Chromium: python -m tests.image.browser URL SCREENSHOT, on the server's host."""

import shutil
import sys

import httpx
from playwright.sync_api import expect, sync_playwright


def main(url, screenshot):
    completed = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
    run, *_ = httpx.post(f"{url}/api/flow_runs/filter", json=completed, trust_env=False).json()
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        try:
            status = page.goto(url).status
            assert status == 200, f"{url} answered {status}"
            # These names reach the page only if its scripts run and find the API.
            page.goto(f"{url}/deployments")
            for name in "on-demand", "nightly":
                expect(page.get_by_text(name, exact=True).first).to_be_visible()
            page.goto(f"{url}/runs/flow-run/{run['id']}")
            for text in run["name"], "Completed":
                expect(page.get_by_text(text).first).to_be_visible()
        finally:
            page.screenshot(path=screenshot)


if __name__ == "__main__":
    main(*sys.argv[1:])
