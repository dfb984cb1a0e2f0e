"""All that finpop takes from Snakemake's `workflow` object, which is no documented interface.

Should a later Snakemake ignore `force`, a run stops at the first job with an outdated input, and verify fails.
Should it run scripts otherwise, each job starts a Python of its own, which is only slower.
"""

import subprocess
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any


class Host:
    """Apart from `is_module` and `is_verbose`, these are known only once the jobs are being planned."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module = not workflow.modifier.is_main_snakefile()

    @property
    def plans(self) -> bool:
        """Whether this process plans the whole run. A cluster's job plans only itself."""
        return bool(self._workflow.is_main_process)

    @property
    def checks(self) -> bool:
        """Whether jobs are to run, or to be tried with --dry-run."""
        return self.plans and self._workflow.execution_settings is not None and not self._workflow.touch

    @property
    def writes(self) -> bool:
        """False for --dry-run, --dag, --summary, --touch and their like."""
        return self.checks and not self._workflow.dryrun

    @property
    def is_verbose(self) -> bool:
        settings = self._workflow.output_settings
        return bool(settings.verbose or settings.printshellcmds or settings.debug_dag)

    @property
    def targets(self) -> set[str]:
        return set(map(str, self._workflow.dag_settings.targets))

    @property
    def is_forced(self) -> bool:
        """Whether the user asked for work to be done again."""
        settings = self._workflow.dag_settings
        return self.plans and bool(settings.forceall or settings.forcerun or settings.forcetargets)

    def force(self, outputs: Iterable[Path]) -> None:
        self._workflow.dag.forcefiles.update(map(str, outputs))

    def run_scripts_by(self, runner: Callable[[str], int]) -> None:
        """Give our own rules' scripts to `runner`, unless they run elsewhere or in an environment of their own."""
        from snakemake.script import PythonScript  # type: ignore[import-untyped]

        usual = getattr(PythonScript.execute_script, "__wrapped__", PythonScript.execute_script)

        @wraps(usual)
        def execute_script(script: Any, path: str, edit: bool = False) -> None:
            special = ("conda_env", "container_img", "env_modules", "bench_record", "shadow_dir")
            is_plain = not any(getattr(script, name, True) for name in special)
            if not (self.plans and is_plain and "finpop.pipeline.job" in script.source):
                usual(script, path, edit)
            elif status := runner(path):
                raise subprocess.CalledProcessError(status, path)

        PythonScript.execute_script = execute_script
