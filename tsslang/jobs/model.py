"""A loaded model, and the source from which it can be loaded again with other data."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.diagnostics import Diagnostic, TssError, error
from ..common.keywords import SAMPLINGS, FilePath, LoadOptions

if TYPE_CHECKING:
    from ..ir.problem import Problem


@dataclass(frozen=True, eq=False)
class Source:
    """A `.tss` file, the files of an SMPS instance, or `.tss` text, and how to read it.

    `seen` is as in the compiler's Settings.
    """

    paths: tuple[Path, ...] = ()
    text: str | None = None
    options: LoadOptions = field(default_factory=LoadOptions)
    seen: int | None = None

    @staticmethod
    def of(model: FilePath | Sequence[FilePath]) -> Source:
        if isinstance(model, str) and "\n" in model:
            return Source(text=model)
        paths = [model] if isinstance(model, str | os.PathLike) else model
        return Source(tuple(map(Path, paths)))

    @property
    def name(self) -> str:
        return str(self.paths[0]) if self.paths else "<text>"

    @property
    def is_smps(self) -> bool:
        if self.text is not None or [path.suffix.lower() for path in self.paths] == [".tss"]:
            return False
        from ..formats.smps import is_smps

        return len(self.paths) != 1 or is_smps(self.paths[0])

    def changed(self, options: LoadOptions) -> Source:
        """The same source with further options. `set` adds to the earlier replacements."""
        values = {**self.options.get("set", {}), **(options.get("set") or {})}
        return replace(self, options={**self.options, **options, "set": values})

    def load(self) -> Model:
        self._check()
        problem = self._read_smps() if self.is_smps else self._compile()
        fixed, dropped = self.options.get("fix"), self.options.get("drop")
        if fixed is not None or dropped:
            from .what_if import with_fixed, without_constraints

            problem = without_constraints(problem, dropped) if dropped else problem
            problem = problem if fixed is None else with_fixed(problem, fixed)
        if not (branches := self._branches()):
            return Model(self, problem)
        from ..ir.reduction import reduced

        return Model(self, reduced(problem, branches), problem)

    def _branches(self) -> list[int]:
        if (given := self.options.get("reduce")) is None:
            return []
        parts = (
            given.split(",") if isinstance(given, str) else given if isinstance(given, Iterable) else [given]
        )
        words = [str(part).strip() for part in parts]
        if not words or not all(
            word.isascii() and word.isdigit() and 0 < len(word.lstrip("0")) < 10 for word in words
        ):
            hint = (
                "give a number of scenarios, as in --reduce 50, or of branches a stage, as in --reduce 4,3,2"
            )
            raise error(f"--reduce is {given!r}, but takes whole numbers from 1 on", hint=hint)
        return list(map(int, words))

    def files(self) -> list[Path]:
        """The files that loading reads, as far as the model's text can be parsed."""
        if self.is_smps:
            first = self.paths[0]
            stem = (first.name.partition(".")[0] or first.name) + "."
            siblings = first.parent.iterdir() if first.parent.is_dir() else ()
            return [*self.paths, *sorted(path for path in siblings if path.name.startswith(stem))]
        from ..common.files import read_text
        from ..grammar import parse, tree

        try:
            model = parse(read_text(self.paths[0]) if self.text is None else self.text, self.name)
        except TssError:
            return list(self.paths)
        folder = Path(self.options.get("data") or Path(self.name).parent)
        tables = (node.file for node in tree.walk(model) if isinstance(node, tree.FromFile))
        given = (
            own
            for own in self.options.get("set", {}).values()
            if isinstance(own, str) and os.path.isfile(own)
        )
        return [*self.paths, *(folder / table for table in tables), *map(Path, given)]

    def _check(self) -> None:
        for name, value, least in (
            ("number of scenarios", self.options.get("scenarios"), 1),
            ("seed", self.options.get("seed"), 0),
        ):
            if value is not None and not (hasattr(value, "__index__") and value >= least):
                raise error(f"the {name} is {value!r}, but must be a whole number, {least} or more")
        if (sampling := self.options.get("sampling", "random")) not in SAMPLINGS:
            raise error(f"there is no sampling `{sampling}`", hint=f"use one of {', '.join(SAMPLINGS)}")
        if len(self.paths) > 1 and any(path.suffix.lower() == ".tss" for path in self.paths):
            raise error(
                f"{len(self.paths)} files were given, but a .tss model is one file",
                hint="give one model at a time; only an SMPS instance has three files",
            )

    def _read_smps(self) -> Problem:
        from ..formats.smps import read_smps

        options = self.options
        if options.get("set") or options.get("data"):
            flag = "--set" if options.get("set") else "--data"
            hint = "`tsslang convert` turns it into a .tss model that you can edit"
            raise error(f"{flag} does not apply to `{self.name}`, which is an SMPS instance", hint=hint)
        return read_smps(
            self.paths,
            scenarios=options.get("scenarios"),
            seed=options.get("seed"),
            sampling=options.get("sampling", "random"),
            maximize=options.get("maximize", False),
        )

    def recorded(self, paths: Path) -> Problem:
        """The model on the paths of a table, which holds what its `~` statements draw."""
        if self.is_smps:
            raise error("recorded paths need a .tss model", hint="`tsslang convert` writes one")
        return self._compile(paths.resolve())

    def _compile(self, paths: Path | None = None) -> Problem:
        from ..compile import compile_file, compile_text
        from ..compile.settings import Settings

        options = self.options
        if options.get("maximize"):
            raise error(
                "--maximize is for SMPS instances", hint="a .tss model says `minimize` or `maximize` itself"
            )
        data = options.get("data")
        settings = Settings(
            values=options.get("set", {}),
            scenarios=options.get("scenarios"),
            seed=options.get("seed"),
            sampling=options.get("sampling", "random"),
            data=None if data is None else Path(data),
            reduced=bool(self._branches()),
            seen=self.seen,
        )
        if paths is not None:
            settings = replace(settings, paths=paths, scenarios=None, reduced=True)
        if self.text is not None:
            return compile_text(self.text, self.name, settings)
        return compile_file(self.paths[0], settings)


@dataclass(frozen=True, eq=False)
class Model:
    """A compiled model with its data. Every function that takes a path also takes a Model."""

    source: Source
    problem: Problem
    unreduced: Problem | None = None

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self.problem.warnings

    def __repr__(self) -> str:
        from ..results.size import size_line

        return f"<Model {self.source.name}: {size_line(self.problem)}>"
