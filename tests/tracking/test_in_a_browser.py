"""A real MLflow server, started by `complement ui`, and a real browser."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from complement import analyze
from complement.cli import app
from complement.report import Report
from tracking import Destination, Run, view
from tracking.records import ModelFunction

pytestmark = pytest.mark.xdist_group("server")
UNCOVERED = """element => {
    const box = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(box.x + 4, box.y + box.height / 2));
}"""
SHOWN = "images => images.map(image => image.complete && image.naturalWidth > 300)"


@pytest.fixture(scope="module")
def served_store(blank_store, tmp_path_factory):
    return shutil.copy(blank_store, tmp_path_factory.mktemp("store"))


@pytest.fixture(scope="module")
def server(served_store, tmp_path_factory, until):
    """The address of `complement ui`, which must end quietly on Ctrl-C and leave nothing behind."""
    folder = tmp_path_factory.mktemp("server")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = ["-m", "complement", "ui", "--port", str(port), "--tracking", served_store]
    with (folder / "log").open("w") as log:
        options = {"stdout": log, "stderr": subprocess.STDOUT, "start_new_session": True}
        process = psutil.Popen([sys.executable, *command], cwd=folder, **options)

    def listening():
        assert process.poll() is None
        ours = (c for child in process.children(recursive=True) for c in child.net_connections())
        return {tuple(c.laddr) for c in ours if c.status == psutil.CONN_LISTEN}

    try:
        until(listening)
        assert listening() == {("127.0.0.1", port)}
        yield f"http://127.0.0.1:{port}"
    finally:
        children = process.children(recursive=True)
        os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
        assert process.wait(120) == 0
    assert not psutil.wait_procs(children, 60)[1]
    assert "Traceback" not in (folder / "log").read_text()


@pytest.fixture(scope="module")
def served(server, bar, mlflow):
    """A study's result, and its run on the server."""
    result = analyze(bar, "complement-basis", seed=1, tracking=server)
    client = mlflow.MlflowClient(server)
    [run] = client.search_runs([client.get_experiment_by_name("bar").experiment_id])
    return result, run, client


def visit(browser, url, home):
    """Open a page that may load nothing from outside `home`. Also gives what it asked for."""
    page, asked = browser.new_page(viewport={"width": 1400, "height": 800}), []
    page.set_default_timeout(240_000)
    page.on("request", lambda request: asked.append(request.url))
    page.route(
        lambda url: not url.startswith(home) or "/assistant/" in url, lambda route: route.abort()
    )
    page.goto(url)
    return page, asked


def test_a_server_gets_the_whole_record(served):
    result, run, client = served
    history = client.get_metric_history(run.info.run_id, "pf")
    assert sorted((m.step, m.value) for m in history) == list(
        enumerate(i.pf for i in result.history)
    )
    assert run.info.status == "FINISHED"
    assert {"calls.csv", "report.html"} <= {f.path for f in client.list_artifacts(run.info.run_id)}
    [model] = client.search_logged_models([run.info.experiment_id])
    assert (model.name, model.status) == ("surrogate", "READY")


def test_a_direct_run_joins_an_experiment_that_the_server_made(served, served_store):
    *_, client = served
    experiment = client.create_experiment("made by the server")
    direct = Run(Destination(served_store), "made by the server", "direct")
    direct.log(files={"a.txt": "a"}, model=ModelFunction("surrogate", b"", ["x"], []))
    assert direct.end(patience=240)
    assert client.get_run(direct.id).info.status == "FINISHED"
    assert Path(client.download_artifacts(direct.id, "a.txt", ".")).read_text() == "a"
    [model] = client.search_logged_models([experiment])
    assert "MLmodel" in [file.path for file in client.list_logged_model_artifacts(model.model_id)]


def on_the_first_screen(page, text):
    """Whether `text` can be read with no scrolling and no click."""
    (found := page.get_by_text(text).first).wait_for()
    return found.evaluate(UNCOVERED)


def test_mlflows_first_screens_give_the_answer(served, server, browser):
    result, run, _ = served
    runs = f"{server}/#/experiments/{run.info.experiment_id}/runs"
    address, pf = f"{runs}/{run.info.run_id}", f"Pf {result.pf:.2e}"
    page, _ = visit(browser, f"{runs}?workflowType=machine_learning", server)
    assert on_the_first_screen(page, pf)
    assert on_the_first_screen(page, f"β {result.beta:.2f}, {result.n_calls} calls")
    page.goto(address)
    picture = page.locator("img[src*=convergence]")
    page.wait_for_function("image => image.naturalWidth > 300", arg=picture.element_handle())
    assert on_the_first_screen(page, pf)
    page.goto(f"{address}/model-metrics")
    assert on_the_first_screen(page, "1 Pf") and on_the_first_screen(page, "3 calls")
    page.goto(f"{address}/artifacts")
    page.get_by_text("report.html").click()
    figures = page.frame_locator("iframe").locator("figure img")
    figures.last.wait_for()
    assert figures.count() == 5
    page.goto(f"{runs}?viewStateShareKey={view.KEY}")
    assert on_the_first_screen(page, "n_calls")
    assert on_the_first_screen(page, f"{result.pf:.4g}")


def test_the_report_shows_its_figures_offline_and_fits_a_sheet(bar_result, browser):
    Report(bar_result).save(path := Path("report.html").absolute())
    page, asked = visit(browser, path.as_uri(), path.as_uri())
    assert page.eval_on_selector_all("figure img", SHOWN) == [True] * 5
    assert [url for url in asked if not url.startswith("data:")] == [path.as_uri()]
    assert page.locator("section").first.inner_text().startswith("The failure probability is")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 658, "height": 1000})  # A4, within its margins.
    assert page.evaluate("document.documentElement.scrollWidth") <= 658


def test_ui_says_why_it_cannot_start(store, silent_port):
    silent_port.listen()
    port = silent_port.getsockname()[1]
    for flags, why in [
        (["--tracking", "other.db"], "there is no MLflow store"),
        (["--tracking", f"http://127.0.0.1:{port}"], "is a server already"),
        (["--port", str(port)], f"port {port} cannot be used"),
    ]:
        refused = CliRunner().invoke(app, ["ui", *flags])
        assert refused.exit_code == 2 and why in refused.output
