"""The ways into a study beside its stages: from Python, under a debugger, and from an editor."""
