"""The pages, their panels, and the state that links carry."""
