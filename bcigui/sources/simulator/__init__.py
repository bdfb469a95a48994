"""The simulated subject: a head, its rhythms, and a person who follows the cues."""
