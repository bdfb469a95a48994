"""What the tabs share: the connection, the session, the decoder and the run."""
