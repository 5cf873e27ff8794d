"""The API's background chores: recovery after crashes, and removal of old data."""
