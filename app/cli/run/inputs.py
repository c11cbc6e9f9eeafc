"""How a point reaches the program: in its arguments and in its environment."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence

from app.cli.errors import CommandError, ExitCode
from app.cli.output import exact

_BRACED = re.compile(r"\{\{([^{}]+)\}\}|(?<!\$)\{([^{}]+)\}")
_WORD = re.compile(r"[^\W\d][\w.-]*(:[\w.+<>%]+)?")


class Template:
    """A command line with {placeholders}.

    Braces around anything but a name are the program's own, and so is ${name}: awk programs, JSON
    and shell snippets pass unchanged. {{name}} gives a literal {name}.
    """

    def __init__(self, words: Sequence[str], names: Sequence[str]) -> None:
        self._words = words
        self._known = [*names, "trial"]
        for word in words:
            for _, name in _BRACED.findall(word):
                if name not in self._known and self._looks_like_a_name(name):
                    raise CommandError(self._unknown(name), ExitCode.USAGE)

    def fill(self, trial: int, params: Mapping[str, float]) -> list[str]:
        values = {"trial": trial, **params}

        def replace(found: re.Match[str]) -> str:
            doubled, name = found.groups()
            if name in values:
                return exact(values[name])
            return f"{{{doubled}}}" if doubled and self._looks_like_a_name(doubled) else found[0]

        return [_BRACED.sub(replace, word) for word in self._words]

    def _looks_like_a_name(self, text: str) -> bool:
        return bool(_WORD.fullmatch(text) or self._nearest(text, likeness=0.9))

    def _nearest(self, text: str, likeness: float) -> str | None:
        names = {known.lower(): known for known in self._known}
        close = difflib.get_close_matches(text.strip().lower(), names, n=1, cutoff=likeness)
        return names[close[0]] if close else None

    def _unknown(self, name: str) -> str:
        if name.partition(":")[0] in self._known:
            remedy = "A placeholder takes no format; to round a variable, give it a `resolution`."
        elif nearest := self._nearest(name, likeness=0.6):
            remedy = f"Did you mean {{{nearest}}}?"
        else:
            remedy = f"There are {', '.join(f'{{{known}}}' for known in self._known[:20])}."
        return f"{{{name}}} names no variable. {remedy} For literal braces, write {{{{{name}}}}}."


def environment(study: str, trial: int, params: Mapping[str, float]) -> dict[str, str]:
    """The variables that the program gets on top of ours."""
    spelled = {name: "FSP_PARAM_" + re.sub(r"\W", "_", name) for name in params}
    uses = Counter(spelled.values())
    return {
        "FSP_STUDY": study,
        "FSP_TRIAL": str(trial),
        "FSP_X": " ".join(map(exact, params.values())),
        # Where "a b" and "a-b" would share a variable, a missing one is safer than a wrong one.
        **{key: exact(params[name]) for name, key in spelled.items() if uses[key] == 1},
    }
