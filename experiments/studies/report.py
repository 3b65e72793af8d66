"""The report of `study`. The findings and the panels come from the study's module."""

from typing import Any

from abm.engines import ENGINES
from experiments.common.blocks import Block, sentences
from experiments.results import command, methods
from experiments.results.report import Captions, Panels, Report
from experiments.studies.catalogue import WITHOUT_RUNS, load_study, questions
from experiments.studies.study_result import Study


class StudyReport(Report[Study]):
    """A study's question, its findings and its panels."""

    def summary(self) -> list[Block]:
        answer, *findings = load_study(self.result.name).findings(self.result._results, self.labels)
        return [answer, sentences(*findings, "Brackets hold 95% intervals." if self._simulates else "")]

    @property
    def _simulates(self) -> bool:
        return self.result.name not in WITHOUT_RUNS

    def json(self) -> dict[str, Any]:
        result = self.result
        return {"study": result.name, "findings": result.findings, "measures": result.measures, "table": result.table}

    def panels(self) -> Panels:
        return load_study(self.result.name).panels(self.result._results, self.labels)

    def captions(self) -> Captions:
        return load_study(self.result.name).captions(self.result._results, self.labels)

    def subject(self) -> str:
        return questions(self.labels)[self.result.name]

    def title(self) -> str:
        return self.subject()

    def purpose(self) -> str:
        return f"run its ready-made study '{self.result.name}'"

    def method_sentences(self) -> list[str]:
        """Return the question, and how the runs were made. A study may use both clocks, and vary the runs."""
        options = self.call.options
        found = [f'It asks: "{self.subject()}"']
        if self._simulates:
            runs = f", in {options['runs']:,} runs for each case" if options["runs"] else ""
            method = ENGINES[options["engine"]].method
            found += [f"We simulated the {methods.species_phrase(self.scenario)} {method}{runs}.", methods.INTERVALS]
        time = f"{methods.clock_phrase(self.scenario)}, {methods.horizon_phrase(self.scenario)}"
        return [*found, f"Its cases are changes to one base case. That ran {time}, with the values that follow."]

    def command_arguments(self) -> list[str]:
        options = dict(self.call.options)
        name = options.pop("name")
        changes = options.pop("changes")
        return [name, *command.setting_words(changes), *command.option_words(self.call.verb, options)]
