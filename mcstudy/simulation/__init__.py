"""Model and keys to panels."""
