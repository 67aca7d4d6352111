"""A program as the simulator."""

import errno
import json
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gsa_client.errors import SimulatorError, WorkerFault
from gsa_client.replies import Run
from gsa_client.simulators import processes, templates
from gsa_client.simulators.folders import (
    STDERR,
    STDIN,
    STDOUT,
    RunFolders,
    disk_fault,
    environment,
    inherited_environment,
)
from gsa_client.simulators.readers import Reader, last_line
from gsa_client.system import ProcessTree, is_executable

_SCRIPTS = {
    *(".py", ".sh", ".js", ".mjs", ".jl", ".r", ".m", ".pl", ".rb", ".tcl", ".lua", ".awk", ".bash", ".jar"),
    *(".bat", ".cmd", ".ps1", ".vbs"),
}
_INTERPRETER = re.compile(r"((ba|da|z)?sh|py|python[\d.]*|perl|ruby|node|julia|Rscript)(\.exe)?")
_BEFORE_OUTPUT = ("-o", "--out", "--output")
_MACHINE_IS_FULL = (errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)


@dataclass(frozen=True)
class Command:
    """Runs `arguments` once per run. `home` is the study file's folder, and `decks` maps file names to their text."""

    arguments: tuple[str, ...]
    home: Path
    folders: RunFolders
    timeout: float | None
    decks: Mapping[str, str]
    files: tuple[Path, ...]
    readers: Mapping[str, Reader]

    def __call__(self, run: Run) -> Any:
        with self.folders.open(run) as folder:
            self._prepare(folder, run)
            self._execute(folder, run)
            if fault := disk_fault(folder):  # what the command wrote may be cut short, even within a number
                raise fault
            return self._read(folder) if self.readers else last_line(folder)

    def _prepare(self, folder: Path, run: Run) -> None:
        (folder / STDIN).write_text(json.dumps(run.inputs) + "\n")
        for source in self.files:
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / source.name)
        for name, text in self.decks.items():
            (folder / name).write_bytes(templates.fill(text, run.inputs).encode(errors="surrogateescape"))

    def _execute(self, folder: Path, run: Run) -> None:
        uses_files = self.decks or self.files or any(reader.file != STDOUT for reader in self.readers.values())
        start_in = folder if uses_files else self.home
        arguments = self._located([templates.fill(argument, run.inputs) for argument in self.arguments], start_in)
        variables = inherited_environment() | environment(run) | {"GSA_STUDY_DIR": str(self.home), "PWD": str(start_in)}
        with (folder / STDIN).open() as stdin, (folder / STDOUT).open("w") as out, (folder / STDERR).open("w") as err:
            try:
                process = ProcessTree(arguments, cwd=start_in, env=variables, stdin=stdin, stdout=out, stderr=err)
            except (OSError, ValueError) as error:
                cause = error.strerror if isinstance(error, OSError) else error
                kind = WorkerFault if getattr(error, "errno", None) in _MACHINE_IS_FULL else SimulatorError
                raise kind(f'cannot start "{self.arguments[0]}": {cause}') from None
        try:
            if not processes.wait(process, self.timeout):
                raise SimulatorError(f"timed out after {self.timeout:g} s")
        finally:
            process.end()
        if process.returncode:
            raise processes.death(process.returncode)

    def _located(self, arguments: list[str], start_in: Path) -> list[str]:
        """The program, and what an interpreter or a launcher such as mpirun runs, are found beside the study file."""
        program = self.arguments[0]
        if os.path.dirname(program) or (shutil.which(program) is None and (self.home / program).is_file()):
            arguments[0] = str(self.home / Path(arguments[0]).expanduser())
        for at, name in enumerate(self.arguments[1:], 1):
            if self._is_code(name, after=self.arguments[at - 1]):
                if not (start_in / name).exists():
                    arguments[at] = str(self.home / name)
                break
        return arguments

    def _is_code(self, name: str, after: str) -> bool:
        """Other files are not looked for there: runs that shared an output file would read each other's results."""
        if not os.path.isfile(self.home / name) or after in _BEFORE_OUTPUT:
            return False
        runnable = bool(os.path.dirname(name)) and is_executable(self.home / name)
        return runnable or Path(name).suffix.lower() in _SCRIPTS or bool(_INTERPRETER.fullmatch(Path(after).name))

    def _read(self, folder: Path) -> dict[str, Any]:
        values: dict[str, Any] = {}
        troubles = []
        for name, reader in self.readers.items():
            try:
                values[name] = reader.read(folder)
            except SimulatorError as error:
                troubles.append(f"{name}: {error}")
        if not values:
            raise SimulatorError("; ".join(troubles))
        return values | ({"gsa_unread": "; ".join(troubles)} if troubles else {})
