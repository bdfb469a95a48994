"""A lab's own decoder: any scikit-learn classifier of trials × channels × samples."""
