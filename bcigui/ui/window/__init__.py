"""The main window around the tabs: its menus, its status bar and its alarms."""
