"""The page in a real browser. With BILLBOARD_SCREENSHOTS set, it leaves pictures in that folder."""

import os
from pathlib import Path

import networkx as nx
import pytest

from tests.helpers import simulate
from tests.launcher.watch.helpers import assert_holds, assert_repeats, watching
from tests.processes import ROOT, Running, assert_all_end, stored, wait_for

SCRIPT = "</script><script>window.owned=1</script><img src=x onerror='window.owned=1'>"


@pytest.fixture
def page(browser):
    """A page that must raise no error, and ask nothing of any other server."""
    page, errors, requests = browser.new_page(viewport={"width": 1400, "height": 980}), [], []
    page.set_default_timeout(60_000)
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)


def look(page, name):
    if folder := os.environ.get("BILLBOARD_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"))


def figure(page, name):
    return page.locator(f".figures dt:text-is('{name}') + dd").inner_text()


def await_rest(page, after):
    """Wait until the run rests in a later round, and return that."""
    round = wait_for(
        lambda: page.evaluate(
            "after => document.querySelector('.badge')?.textContent === 'Resting'"
            " && +document.body.dataset.round > after && +document.body.dataset.round",
            after,
        )
    )
    assert float(figure(page, "gap").rstrip("%")) <= 1
    return round


def click_link(page, name):
    arc = page.locator("#arcs path", has_text=name)
    point = "p => p.getPointAtLength(p.getTotalLength() / 2).matrixTransform(p.getScreenCTM())"
    page.mouse.click(*arc.evaluate(f"p => (({{x, y}}) => [x, y])(({point})(p))"))


def colours(page):
    return page.locator("#arcs path").evaluate_all("all => all.map(p => p.getAttribute('stroke'))")


def test_a_user_fails_a_link_kills_an_agent_looks_back_and_ends_the_run(page, tmp_path):
    processes = "each" if os.environ.get("BILLBOARD_SCREENSHOTS") else "6"
    flags = "--watch", "--stay", "--processes", processes, "--set", "clock.pace_ms=20"
    with Running(ROOT / "configs/abilene.toml", tmp_path / "run", *flags) as running:
        page.goto(running.launcher.stderr.readline().removeprefix("watch it at "))
        first = await_rest(page, 0)
        intact, busiest = colours(page), figure(page, "maximum utilisation")
        look(page, "resting")

        click_link(page, "DNVRng → KSCYng")
        page.get_by_role("button", name="Fail the link").click()
        second = await_rest(page, first)
        assert page.locator("#arcs path[stroke-dasharray='4 4']").count() == 2
        assert colours(page) != intact
        assert figure(page, "maximum utilisation") != busiest
        look(page, "link-down")

        page.locator(".agent").last.click()
        page.get_by_role("button", name="Kill").click()
        # On a busy machine, the page may miss the seconds for which it is dead.
        page.locator(
            ".agent[data-trouble=dead], #time-line td:has-text('restart')"
        ).first.wait_for()
        look(page, "killed")
        third = await_rest(page, second)
        assert page.locator("[data-trouble]").count() == 0
        assert "restart of" in page.inner_text("#time-line")

        page.fill("#words", "link-down source=Nowhere target=DNVRng")
        page.keyboard.press("Enter")
        page.locator("#reply.alarm", has_text="Nowhere").wait_for()

        slider = page.locator("#slider").bounding_box()
        page.mouse.move(slider["x"] + slider["width"] - 8, slider["y"] + slider["height"] / 2)
        page.mouse.down()
        page.mouse.move(slider["x"], slider["y"] + slider["height"] / 2, steps=5)
        page.mouse.up()
        page.locator("body[data-round='1']").wait_for()
        page.locator("#slider").fill(str(third))
        page.locator(".agent[data-trouble=dead]").wait_for()
        page.locator("#slider").fill(str(first))
        page.locator(f"body[data-round='{first}']").wait_for()
        assert colours(page) == intact
        look(page, "looking-back")

        server = running.named("watch")
        page.get_by_role("button", name="Follow the run").click()
        page.get_by_role("button", name="End the run").click()
        assert running.finish() == 0, running.stderr
        page.locator("#lost").wait_for()
        look(page, "ended")
        assert_all_end([server])
    assert [event["kind"] for event in stored(running.out)["events"]] == ["link-down"]
    assert stored(running.out)["faults"] == {"kill": 1}
    assert_holds(running.out)
    assert_repeats(running.out, engine="sim")


def test_a_router_named_like_a_script_stays_text(page, tmp_path):
    graph = nx.cycle_graph([SCRIPT, "B", "C"])
    events = [{"kind": "link-down", "source": SCRIPT, "target": "B", "at_round": 3}]
    faults = [{"kind": "kill", "target": "router/0", "at_round": 2, "restart_after_ms": 1}]
    config = {"problem": "leader-election", "events": events, "faults": faults}
    result = simulate(tmp_path, config, network=graph)
    with watching(result.folder) as (_, served):
        page.goto(served.address)
        page.locator(".badge", has_text="Ended").wait_for()
        page.locator("#nodes > g").first.click()
        page.locator("#slider").fill("2")
        page.locator(".agent[data-trouble=dead]").wait_for()
        look(page, "script")
        for part in ("#choice", "#time-line", "#troubled"):
            assert SCRIPT in page.inner_text(part), part
        assert page.locator("img").count() == 0
        assert page.evaluate("window.owned") is None
        assert page.get_by_role("button", name="Fail the router").is_disabled()
