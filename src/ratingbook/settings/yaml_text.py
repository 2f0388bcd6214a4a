"""Load YAML so that every value stays the text that was typed.

YAML would turn ``NO`` into false and ``1.10`` into 1.1. Here the schema decides what is a number.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from ratingbook import limits
from ratingbook.errors import InputError
from ratingbook.reading.audit import Doubt
from ratingbook.reading.formats.encodings import Decoder

_STANDARD = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD + kind for kind in ("str", "seq", "map", "int", "float", "bool", "null")}
_PATH = re.compile(r"^[A-Za-z]:|\.(csv|tsv|tab|txt|dat|xls[xmb]?|ods|parquet)$", re.IGNORECASE)
_BACKSLASH = (
    "Between double quotes a backslash starts an escape. "
    "Put a Windows path in single quotes, or write it with forward slashes."
)


def load_yaml(path: Path) -> tuple[dict[str, Any], list[Doubt]]:
    """The file's settings as dicts, lists, text and None, and any doubt about reading it."""
    if path.stat().st_size > limits.YAML_BYTES.most:
        raise InputError(f"{path.name} is past the limit of {limits.YAML_BYTES}.")
    data = path.read_bytes()
    decoder = Decoder(data, path.name, None, "Save it as UTF-8.")
    text = decoder.decode(data, final=True).decode()
    settings = parse_yaml(text, path.name)
    if not isinstance(settings, dict | None):
        raise InputError(f'{path.name} must hold settings such as "portfolio:", one to a line.')
    doubts = []
    if decoder.assumed:
        fact = f"{path.name} is not UTF-8 and was read as Windows-1252."
        doubts.append(Doubt(fact, "Save it as UTF-8."))
    return settings or {}, doubts


def parse_yaml(text: str, name: str) -> Any:
    """`name` says in a message where the text came from."""
    try:
        _check_depth(text, name)
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "Indent with spaces, and put text that holds special characters in single quotes."
        if "escape" in (error.problem or ""):
            remedy = _BACKSLASH
        raise InputError(
            f"{name}{line}: {error.context or 'not valid YAML'}: {error.problem}. {remedy}"
        ) from None
    except yaml.YAMLError as error:
        raise InputError(f"{name} is not valid YAML: {error}") from None
    return None if root is None else _Builder(name).build(root, 0)


def _check_depth(text: str, name: str) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > limits.YAML_DEPTH.most:
            raise InputError(f"{name} is past the limit of {limits.YAML_DEPTH}.")


class _Builder:
    def __init__(self, name: str) -> None:
        self.name = name
        self.values = 0

    def build(self, node: yaml.Node, depth: int) -> Any:
        self.values += 1
        for limit, used in ((limits.YAML_VALUES, self.values), (limits.YAML_DEPTH, depth)):
            if used > limit.most:
                raise self._error(node, f"past the limit of {limit}. Remove the aliases.")
        if node.tag not in _PLAIN_TAGS:
            raise self._error(node, f'the tag "{node.tag}" is not allowed. Remove it, or quote it.')
        if isinstance(node, yaml.ScalarNode):
            if node.style == '"' and _PATH.search(node.value) and not node.value.isprintable():
                typed = str(node.start_mark.buffer)[node.start_mark.pointer : node.end_mark.pointer]
                if "\\" in typed:
                    raise self._error(node, f"{typed} is not read as it was typed. {_BACKSLASH}")
            empty = node.style is None and node.value in ("", "~", "null", "Null", "NULL")
            return None if empty else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be plain text. Put text with { or [ in quotes.")
            if key.value in own:
                raise self._error(key, f'"{key.value}" is given twice. Keep one.')
            own[key.value] = self.build(value, depth + 1)
        merged = own.pop("<<") if isinstance(own.get("<<"), dict) else {}
        return merged | own

    def _error(self, node: yaml.Node, problem: str) -> InputError:
        return InputError(f"{self.name}, line {node.start_mark.line + 1}: {problem}")
