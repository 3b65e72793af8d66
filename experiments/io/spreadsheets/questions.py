"""Questions about what a table leaves open."""

from collections.abc import Sequence

from meanfield import InputError

PLACEHOLDER = "COLUMN"  # what a question offers where no column is a plausible answer


class Unanswered(InputError):
    """A question to the user. `options` are words of the command line that settle it with the likeliest answer."""

    def __init__(self, message: str, options: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.options = list(options)


def combine_questions(questions: Sequence[Unanswered]) -> Unanswered:
    """Return one question that asks all of these, without repeats."""
    by_message = {str(question): question for question in questions}
    distinct = list(by_message.values())
    if len(distinct) == 1:
        return distinct[0]
    lines = "".join(f"\n  - {question}" for question in distinct)
    options = [word for question in distinct for word in question.options]
    return Unanswered(f"{len(distinct)} things need settling:{lines}", options)
