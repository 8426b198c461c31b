"""Markets whose shocks are not normal: by a law, or resampled from a real market's innovations."""
