"""What noise, sudden pushes and slow change do to a run."""
