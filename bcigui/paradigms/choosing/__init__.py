"""The speller and the menu: paradigms that put the chooser's questions on the stage."""
