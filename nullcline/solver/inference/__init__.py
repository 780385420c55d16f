"""From runs back to parameters: fitting and sensitivity."""
