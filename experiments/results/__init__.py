"""What all results share: their base class, their methods paragraph, and `replay`."""
