"""Working the window without a user, for `rehearse` and the tests."""
