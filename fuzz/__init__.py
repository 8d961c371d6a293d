"""Coverage-guided fuzzing of the codecs. docs/development.md gives the method."""
