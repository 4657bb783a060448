"""Run notebooks and store their outputs: ``python notebooks/refresh.py [NOTEBOOK]...``"""

import base64
import io
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from PIL import Image

NOTEBOOKS = sorted(Path(__file__).parent.glob("*.ipynb"))
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def executed(path):
    """The notebook, run in an empty folder, with nothing in it that depends on the machine."""
    notebook = nbformat.read(path, as_version=4)
    # With no folders to search, the kernel is this Python's own and not one that a user registered.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(notebook, km=kernel, record_timing=False, coalesce_streams=True)
    with tempfile.TemporaryDirectory() as folder:
        client.execute(cwd=folder, cleanup_kc=True)
    notebook.metadata = nbformat.from_dict(METADATA)
    return notebook


def shrink_images(notebook):
    """Plots have few colours, and take a third of the room with a palette."""
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if png := output.get("data", {}).get("image/png"):
            image, smaller = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
            palette = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            palette.save(smaller, "png", optimize=True)
            output["data"]["image/png"] = base64.b64encode(smaller.getvalue()).decode()


if __name__ == "__main__":
    for path in sys.argv[1:] or NOTEBOOKS:
        notebook = executed(path)
        shrink_images(notebook)
        nbformat.write(notebook, path)
        print(f"Ran {path}")
