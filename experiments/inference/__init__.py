"""From cage experiments and censuses to parameters."""
