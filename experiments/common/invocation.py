"""What the user typed, if the command line started this process."""

from contextvars import ContextVar

typed_arguments: ContextVar[tuple[str, ...]] = ContextVar("typed_arguments", default=())
