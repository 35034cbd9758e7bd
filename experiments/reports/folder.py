"""The folder of a sweep, a comparison or an attribution, opened for its report."""

import json
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from experiments.output.tables import Table
from experiments.reports.provenance import versions_table
from experiments.reports.text import setting_text
from experiments.sweeps.folder import SUMMARY, read_checked, read_manifest, read_results

_LISTED = 200


class StudyFolder:
    def __init__(self, folder: Path) -> None:
        self._folder, self._manifest = folder, read_manifest(folder)
        self.table, self.labels = read_results(folder), list(self._manifest["labels"])
        self.name, self.kind = folder.resolve().name, self._manifest["kind"]
        self._failed = self.table[self.table["status"] == "failed"]

    def summary(self) -> dict[str, Any]:
        if SUMMARY not in self._manifest["files"]:
            raise InputError(
                f"{self._folder}: this {self.kind} has no result, since it did not finish. "
                f"{' '.join(self.warnings())} Run the same command again."
            )
        return json.loads(read_checked(self._folder, SUMMARY))

    def warnings(self) -> list[str]:
        found, runs = [], len(self.table)
        if pending := int((self.table["status"] == "pending").sum()):
            found.append(f"This {self.kind} is incomplete: {pending:,} of {runs:,} runs have not been made.")
        if len(self._failed):
            found.append(f"{len(self._failed):,} of {runs:,} runs failed.")
        return found

    def record(self) -> list[Table]:
        tables = [versions_table(self._manifest["versions"])]
        if len(self._failed):
            header = [*self.labels, "error"]
            rows = self._failed[header].head(_LISTED).astype(object).map(setting_text).to_numpy().tolist()
            caption = f"The first {_LISTED}; kpis.csv has all." if len(self._failed) > _LISTED else ""
            tables.insert(0, Table("Failed runs", header, rows, caption, left=range(len(header))))
        return tables
