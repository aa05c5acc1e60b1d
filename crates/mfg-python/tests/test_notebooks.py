"""The notebooks run from top to bottom, in a real kernel."""

import nbclient
import nbformat
import pytest
from helpers import ROOT

LONG_SOLVE = """
import _thread, threading, mfg
threading.Timer(1.5, _thread.interrupt_main).start()
try:
    mfg.solve("four-rooms", "fp", iterations=10**9)
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize(("name", "shown"), [("first-game", {"text/html", "image/png"}), ("sweep", {"text/html", "image/png"})])
def test_a_notebook_runs_without_a_warning(name, shown):
    notebook = nbclient.execute(nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4), timeout=300)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert shown <= {sort for output in outputs for sort in output.get("data", {})}
    assert not [output for output in outputs if "MFGWarning" in output.get("text", "")]


def test_progress_shows_in_a_notebook():
    lines = []

    class Watching(nbclient.NotebookClient):
        def process_message(self, message, *place):
            if message["msg_type"] == "update_display_data":
                lines.append(message["content"]["data"]["text/plain"])
            return super().process_message(message, *place)

    Watching(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(LONG_SOLVE)]), timeout=300).execute()
    assert lines[0].startswith("mfg: iteration") and lines[-1] == ""
