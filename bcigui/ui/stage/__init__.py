"""What the subject sees and answers with."""
