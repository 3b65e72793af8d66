"""The report of `study`. The findings and the panels come from the study's module."""

from typing import Any

from abm.engines import ENGINES
from experiments.common.formatting import paragraphs
from experiments.results import methods
from experiments.results.report import Panels, Report
from experiments.studies.catalogue import load_study, questions
from experiments.studies.study_result import Study


class StudyReport(Report[Study]):
    """A study's question, its findings and its panels."""

    def summary(self) -> str:
        name = self.result.name
        findings = load_study(name).findings(self.result._results, self.labels)
        return paragraphs(questions(self.labels)[name], " ".join(findings))

    def json(self) -> dict[str, Any]:
        result = self.result
        return {"study": result.name, "findings": result.findings, "measures": result.measures, "table": result.table}

    def panels(self) -> Panels:
        return load_study(self.result.name).panels(self.result._results, self.labels)

    def task(self) -> str:
        return f"study {self.result.name}"

    def method_sentences(self) -> list[str]:
        """Return how the runs were made. A study may use either clock, and ensembles of several sizes."""
        options = self.call.options
        engine = ENGINES[options["engine"]]
        runs = f"{options['runs']:,} runs" if options["runs"] else "the study's own number of runs"
        return [f"Prey and predators were simulated {engine.method}, with {runs} in each ensemble."]

    def value_sentences(self) -> list[str]:
        return methods.value_sentences(self.scenario, varied=True)
