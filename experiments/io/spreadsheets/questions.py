"""What a table leaves open, asked all at once."""

from collections.abc import Sequence

from meanfield import InputError

PLACEHOLDER = "COLUMN"  # what a question offers where no column is a plausible answer


class Unanswered(InputError):
    """`options` are words of the command line that would settle every question, with the likeliest answers."""

    def __init__(self, message: str, options: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.options = list(options)


def together(questions: Sequence[Unanswered]) -> Unanswered:
    questions = list({str(question): question for question in questions}.values())
    if len(questions) == 1:
        return questions[0]
    lines = "".join(f"\n  - {question}" for question in questions)
    return Unanswered(
        f"{len(questions)} things need settling:{lines}", [word for each in questions for word in each.options]
    )
