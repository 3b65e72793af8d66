"""Many runs: spreading them over workers, summing them up, and holding them against the equations."""
