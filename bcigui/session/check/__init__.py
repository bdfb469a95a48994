"""The amplifier check: half a minute of listening, before the subject sits down."""
