"""Change a chapter's model as a reader might, to see that the rest of the chapter follows."""

import re

from nbformat import NotebookNode

# What each line of the model's cell becomes. S is the table of the profile's blocks.
_EDITS = {
    r"noise = (.+?)(?:  #.*)?": r"noise = 2 * (\1)",
    r"S = (.*?\[\[?)(.+)": r"S = \g<1>1.5 * \2",
}


def edit_model(notebook: NotebookNode) -> None:
    """Double the noise, and give the profile's first block half as much variance again."""
    for cell in notebook.cells:
        if "model" in cell.metadata.get("tags", []):
            for line, replacement in _EDITS.items():
                cell.source = re.sub(f"(?m)^{line}$", replacement, cell.source)
