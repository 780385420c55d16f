"""Plotly figures as dictionaries, with their arrows and labels."""
