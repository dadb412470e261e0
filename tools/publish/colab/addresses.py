"""Where the copies for Colab, and what they refer to, are published."""

from dataclasses import dataclass

COLAB = "https://colab.research.google.com"
BRANCH = "colab"  # as in .ci/publish-colab


@dataclass(frozen=True)
class Addresses:
    """The addresses that follow from a repository's, ``https://github.com/OWNER/NAME``."""

    repository: str

    @property
    def _name(self) -> str:
        return self.repository.removeprefix("https://github.com/")

    def notebook(self, name: str) -> str:
        """Opens the copy `name` in Colab."""
        return f"{COLAB}/github/{self._name}/blob/{BRANCH}/{name}"

    def file(self, name: str) -> str:
        """Serves a file that was published with the copies."""
        return f"https://raw.githubusercontent.com/{self._name}/{BRANCH}/{name}"

    def page(self, path: str) -> str:
        """A page of the site on GitHub Pages."""
        owner, name = self._name.split("/")
        host = f"{owner.lower()}.github.io"
        return f"https://{host}/{path}" if name.lower() == host else f"https://{host}/{name}/{path}"
