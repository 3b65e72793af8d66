"""From a verb's options to a job, and from a job to the sums over its runs."""
