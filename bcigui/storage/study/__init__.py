"""What a study's folder keeps: its people, its sessions, and the records of its runs."""
