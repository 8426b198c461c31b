"""A Panel, and how a user's file becomes one."""
