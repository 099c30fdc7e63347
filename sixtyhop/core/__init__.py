"""Time, events, random streams, trace sources, settings, plug-in lookup and errors."""
