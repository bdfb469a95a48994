"""What timestamps tell of rate, lost samples and bursts. Streams and files are judged alike.

A sample's *lag* is its timestamp minus the time that a steady rate would give it. Jitter and late
packets raise the lag for a moment, after which it falls back to its *floor*, its running minimum.
Lost samples raise that floor for good.
"""
