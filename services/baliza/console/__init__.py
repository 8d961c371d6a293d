"""The web console. It runs in the API's process, and all that it shows comes from the API's routes."""
