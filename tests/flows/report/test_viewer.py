import contextlib
import csv
import shutil

import numpy as np
import pytest

from loram_flows import run
from loram_flows.report import gallery, render
from loram_storage import add_graphs, open_results
from loram_storage.pipeline import reported
from tests.flows.night.inline import inline_tasks
from tests.helpers import ROOT, graphs

HOSTILE = '</script><img src=x onerror="window.attacked=1">'
RING = [(f"n{i}", f"n{(i + 1) % 400}", 50 if i == 399 else 100) for i in range(400)]
PAIRS = [e for i in range(1, 13) for e in [("hub", f"p{i}", 100), (f"p{i}", "hub", i)]]


@pytest.fixture(scope="module")
def out(tmp_path_factory, scheduler):
    folder = tmp_path_factory.mktemp("viewer")
    add_graphs(folder / "c", graphs(8))
    for weight in 1, 9:
        files = {
            "small": [("a", "b", 5), ("b", HOSTILE, 3), (HOSTILE, "a", weight), ("b", "b", 2)],
            "large": [*RING, *PAIRS, ("hub", "hub", 99)],
        }
        for name, edges in files.items():
            with open(folder / f"{name}.csv", "w", newline="") as file:
                csv.writer(file).writerows([("source", "target", "weight"), *edges])
        sources = [folder / "c", *folder.glob("*.csv")]
        run(sources, folder / "out", scheduler=scheduler)
    return folder / "out"


def opened(page, out, selector):
    page.goto((out / "report.html").as_uri())
    page.locator(selector).first.press("Enter")
    page.wait_for_selector("dialog[open]")


def titles(page, selector):
    return page.locator(f"#canvas {selector} > title").all_text_contents()


@pytest.fixture
def as_run(out):
    """Makes the latest run as its report sees it."""
    stored = open_results(out)._run
    with contextlib.ExitStack() as stack:

        def make(remembering=False):
            known = stored.mapping("figures") if remembering else {}
            return stack.enter_context(reported(stored, known))

        yield make


def test_every_graph_of_a_small_run_is_drawn_by_levels(page, out):
    results = open_results(out)
    for name in graphs(8):
        opened(page, out, f"#graphs tbody button:text-is('{name}')")
        result = results[name]
        assert len(titles(page, ".link")) == result.dag.nnz
        cut = {f"{u} → {v}: {w:.3g}" for u, v, w, why in result.removed if why != "weak"}
        assert set(titles(page, ".cut")) == cut
        heights = page.eval_on_selector_all(".node", "all => all.map(n => n.getCTM().f)")
        levels = result.levels[list(map(int, titles(page, ".node")))]
        assert np.array_equal(np.unique(heights, return_inverse=True)[1], levels)


def test_a_changed_graph_shows_its_edges_and_opens_by_keyboard(page, out):
    opened(page, out, "#most-changed button")
    assert page.inner_text("#viewed") == "small"
    assert set(page.locator("#most-changed li").all_text_contents()) == {
        f"b → {HOSTILE} was kept, now cut for a cycle",
        f"{HOSTILE} → a was cut for a cycle, now kept",
    }
    for _ in range(2):
        page.keyboard.press("Tab")
    assert set(titles(page, "path.lit")) == {f"b → {HOSTILE}: 3", f"{HOSTILE} → a: 9", "a → b: 5"}
    assert "a self-loop" in page.inner_text("#cuts")
    assert page.locator("img").count() == 0 and page.evaluate("window.attacked") is None
    page.keyboard.press("Escape")
    assert page.locator("dialog").is_hidden() and page.inner_text(":focus") == "small"


def test_a_large_graph_shows_the_cycles_of_its_heaviest_cuts(page, out):
    page.set_viewport_size({"width": 380, "height": 800})
    opened(page, out, "#graphs tbody button:text-is('large')")
    heaviest = ["n399 → n0", *(f"p{i} → hub" for i in range(12, 5, -1))]
    assert page.locator("#cuts b").all_text_contents() == heaviest
    assert "a cycle of 400 edges" in page.inner_text(
        "#cuts"
    ) and "n3 → … → n396" in page.inner_text("#cuts")
    assert titles(page, ".skip") == ["n3 → n396: a longer path"]
    assert page.evaluate("viewer.scrollWidth") <= 380


@pytest.mark.parametrize(("nodes", "links", "skips"), [(20, 19, 0), (400, 6, 1)])
def test_a_long_cycle_and_a_forbidden_edge_are_shown(page, tmp_path, nodes, links, skips):
    ring = [(f"n{i}", f"n{(i + 1) % nodes}", 2 + i) for i in range(nodes)]
    add_graphs(tmp_path / "c", {"ring": [*ring, ("x", "y", 7)]})
    with inline_tasks():
        run(tmp_path / "c", tmp_path / "out", forbidden=[("x", "y")])
    opened(page, tmp_path / "out", "#graphs tbody button")
    assert titles(page, ".barred") == ["x → y: 7"]
    page.locator("#cuts button").first.focus()
    lit = [len(titles(page, f".{kind}.lit")) for kind in ("cut", "link", "skip")]
    assert lit == [1, links, skips]


def test_a_close_up_opens(page, out):
    opened(page, out, "#close-ups button")
    assert page.inner_text("#viewed") == page.locator("#close-ups button").first.text_content()


def test_kept_drawings_need_no_pack(out, as_run, monkeypatch):
    assert render(as_run()) == (out / "report.html").read_bytes()
    monkeypatch.delattr("loram_storage.stores.store.Store.opened")
    assert render(as_run(remembering=True)) == (out / "report.html").read_bytes()


def test_the_drawings_give_way_to_their_budgets_from_the_least_wanted(as_run, monkeypatch):
    every = gallery.gallery(as_run(), [])
    assert len(every.drawn_rows) == 10
    with monkeypatch.context() as patch:
        patch.setattr(gallery, "_MAX_DRAWINGS_BYTES", 2000)
        few = gallery.gallery(as_run(), [])
    assert len(few.drawings.text) <= 2000 and 0 < len(few.drawn_rows) < 10
    assert few.drawn_rows == every.drawn_rows[: len(few.drawn_rows)]
    monkeypatch.setattr(gallery, "_CLOSE_UPS", 0)
    last = every.drawn_rows[-1]
    assert gallery.gallery(as_run(), [last]).drawn_rows[0] == last
    monkeypatch.setattr(gallery, "_MAX_PACKS", 0)
    monkeypatch.delattr("loram_storage.stores.reported.read_pack")
    assert not gallery.gallery(as_run(), []).drawn_rows


def test_the_graphs_of_an_earlier_release_open(page, cli, tmp_path):
    shutil.unpack_archive(ROOT / "tests/fixtures/format-1.zip", tmp_path)
    assert cli("report", tmp_path / "out")[0] == 0
    opened(page, tmp_path / "out", "#graphs tbody button")
    assert page.locator("#graphs tbody button").count() == len(open_results(tmp_path / "out"))
    assert titles(page, ".link")
