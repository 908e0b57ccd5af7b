"""Find the files of an instance from its list, any of its files, or their common stem."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...common.diagnostics import Span, error
from ...common.files import read_text

_EXTENSIONS = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc", ".sce"),
}
_LIST, _QUADRATIC, _AMBIGUITY = ".smps", ".quad", ".dro"
_ROLES = {extension: role for role, extensions in _EXTENSIONS.items() for extension in extensions}


@dataclass(frozen=True)
class File:
    """A path, and the line of a list that named it."""

    path: Path
    span: Span | None = None


Triple = dict[str, File]
"""The "core", "time" and "stoch" files."""


def is_smps(path: Path) -> bool:
    """Whether a path names an SMPS instance, by its extension or as the stem of one."""
    if _split(path)[1]:
        return True
    return (
        path.suffix.lower() != ".tss" and _beside(path, (_LIST, *_ROLES)) is not None and not path.is_file()
    )


def locate(paths: Sequence[Path]) -> list[Triple]:
    """The instance's triple, and then its triple of quadratic rows if it has one."""
    files = [File(Path(path)) for path in paths]
    if len(files) == 1:
        files = _expand(files[0].path)
    quadratic = [file for file in files if _split(file.path)[0].suffix.lower() == _QUADRATIC]
    if len(quadratic) == len(files):
        quadratic = []
    main = _triple([file for file in files if file not in quadratic])
    stems = [_split(main[role].path)[0] for role in ("stoch", "core")]
    for stem in stems:
        if side := _beside(stem, (_AMBIGUITY,)):
            hint = "move it away to use the expected cost; a .tss model can state an `ambiguity`"
            raise error(
                f"`{side.name}` makes this problem distributionally robust, which is not read",
                Span(str(side)),
                hint,
            )
        if not quadratic and (side := _beside(Path(f"{stem}{_QUADRATIC}"), tuple(_ROLES))):
            quadratic = [File(side)]
    return [main, _triple(quadratic)] if quadratic else [main]


def _expand(path: Path) -> list[File]:
    """The files that one path stands for, as far as it says."""
    stem, extension = _split(path)
    if extension == _LIST:
        return _listed(path)
    if extension:
        owner = stem.with_suffix("") if stem.suffix.lower() == _QUADRATIC else stem
        return _expand(owner) if owner != stem and _beside(owner, _EXTENSIONS["core"]) else [File(path)]
    if found := _beside(stem, (_LIST,)):
        return _listed(found)
    if found := _beside(stem, tuple(_ROLES)):
        return [File(found)]
    raise error(f"there is no SMPS instance `{path}`", hint="give its .smps list, or one of its three files")


def _listed(path: Path) -> list[File]:
    files = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        name = text.strip().strip('"').replace("\\", "/")
        if name and name[0] not in "*#":
            span, named = Span(str(path), line, 1, line, len(text) + 1, text), path.parent / name
            if not os.path.exists(named):
                stem, extension = _split(path.parent / Path(name).name)
                named = (extension and _beside(stem, (extension,))) or named
            files.append(File(named, span))
    if len(files) < 3:
        raise error(
            f"the list names {len(files)} files",
            Span(str(path)),
            "name the core, time and stoch files, one a line",
        )
    return files


def _triple(files: list[File]) -> Triple:
    """Give each file its role, by extension or else by order, and look for those that are missing."""
    roles = [_ROLES.get(_split(file.path)[1]) for file in files]
    free = [role for role in _EXTENSIONS if role not in roles]
    triple: Triple = {}
    for file, role in zip(files, roles, strict=True):
        role = role or (free.pop(0) if free and len(files) == 3 else None)
        if role is None or role in triple:
            cause = f"`{file.path}` is " + (
                f"a second {role} file" if role else "not a core, time or stoch file"
            )
            raise error(cause, file.span, "an instance has one core, one time and one stoch file")
        triple[role] = file
    if not triple:
        raise error("no SMPS files were given")
    for role in free:
        triple[role] = _missing(role, files)
    return triple


def _missing(role: str, files: list[File]) -> File:
    for file in files:
        if not os.path.exists(file.path):
            read_text(file.path, file.span)
        if found := _beside(_split(file.path)[0], _EXTENSIONS[role]):
            return File(found)
    expected = f"{_split(files[0].path)[0]}{_EXTENSIONS[role][0]}"
    hint = "if the three files have different names, give all three paths"
    raise error(f"the {role} file is missing: there is no `{expected}`", Span(str(files[0].path)), hint)


def _split(path: Path) -> tuple[Path, str]:
    """A path's stem, and its SMPS extension in lower case, if it has one. A final .gz is passed over."""
    plain = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    extension = plain.suffix.lower()
    return (plain.with_suffix(""), extension) if extension in (_LIST, *_ROLES) else (path, "")


def _beside(stem: Path, extensions: Sequence[str]) -> Path | None:
    """The file with this stem and the first of these extensions, in any case, gzipped or not."""
    try:
        names = sorted(name for name in os.listdir(stem.parent) if name.lower().startswith(stem.name.lower()))
    except (OSError, ValueError):
        return None
    names.sort(key=lambda name: not name.startswith(stem.name))
    for extension in extensions:
        for name in names:
            if name[len(stem.name) :].lower() in (extension, extension + ".gz"):
                return stem.parent / name
    return None
