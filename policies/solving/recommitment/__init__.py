"""What the policies that use the updates share: the plans in force, the window that is solved again, and when."""
