"""The app, its routes and HTTP, and how a process schedules, warms up and serves."""
