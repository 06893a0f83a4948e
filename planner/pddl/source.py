"""A PDDL file's text, and errors that point into it."""

import re
from functools import cached_property

from planner.errors import InputError
from planner.files.text import FilePath, read_text

_EXCERPT_WIDTH = 100


class Source:
    """The text of a file, with the name under which messages cite it."""

    def __init__(self, text: str, file: str = "<text>") -> None:
        self.text, self.file = text, file

    @classmethod
    def read(cls, path: FilePath) -> "Source":
        return cls(read_text(path), str(path))

    @cached_property
    def code(self) -> str:
        """Return the text in lower case with its comments blanked out, so that offsets stay the same."""
        lower = self.text.replace("\u0130", "i").lower()  # the one capital whose small form is longer
        return re.sub(r";[^\n]*", lambda comment: " " * len(comment[0]), lower)

    def line(self, pos: int) -> int:
        """Return the line number of an offset, counting from 1."""
        return self.text.count("\n", 0, pos) + 1

    def find(self, word: str, pos: int) -> int:
        """Return the offset of the first whole `word` from `pos` on, or `pos` if there is none."""
        match = re.compile(rf"(?<![\w?.])(?<!\w-){re.escape(word)}(?![\w.-])").search(self.code, max(pos, 0))
        return match.start() if match and pos >= 0 else pos

    def error(self, message: str, pos: int = -1, word: str = "") -> InputError:
        """Return an error with an excerpt that points at `pos` or, given a word, at its next occurrence."""
        if pos < 0:
            return InputError(message, self.file)
        if word:
            pos = self.find(word, pos)
        line_start = self.text.rfind("\n", 0, pos) + 1
        start = max(line_start, pos - _EXCERPT_WIDTH // 2)
        snippet = self.text[start : start + _EXCERPT_WIDTH].partition("\n")[0]
        snippet = "".join(letter if letter.isprintable() else " " for letter in snippet)
        excerpt = f"    {snippet.rstrip()}\n    {' ' * (pos - start)}^" if snippet.strip() else ""
        return InputError(message, self.file, self.line(pos), pos - line_start + 1, excerpt)
