"""Opening a recording: finding it, checking what its reader found, and choosing its cues."""
